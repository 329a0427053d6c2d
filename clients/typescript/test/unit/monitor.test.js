import assert from "node:assert/strict";
import { test } from "node:test";
import { clockOf, faked, offline, problem, samples, TRUSTED } from "./fake.js";

// Compression runs on threads, which a test's own clock does not wait for.
delete globalThis.CompressionStream;

function streaming(t, answer, options) {
  const pass = clockOf(t);
  const { client, requests } = faked(answer);
  const states = [];
  const monitor = client.monitor("u", "m", { onChange: (s) => states.push(s.state), ...options });
  t.after(() => monitor.stop());
  let count = 0;
  const wear = async (seconds) => {
    for (const sample of samples(20 * seconds, count)) {
      monitor.push(sample);
      count++;
      await pass(0.05);
    }
  };
  return { monitor, requests, states, pass, wear };
}

const timesOf = (requests) => requests.flatMap(({ json }) => json?.time ?? []);

test("samples go in batches, and a silent stream still learns of changes", async (t) => {
  const answer = ({ method }) => (method === "GET" ? { ...TRUSTED, state: "pending" } : TRUSTED);
  const { monitor, requests, states, pass, wear } = streaming(t, answer);
  assert.equal(monitor.status.trusted, false);
  await wear(10);
  assert.equal(monitor.status.trusted, true);
  assert.ok(requests.length <= 5);
  await pass(5);
  assert.deepEqual(
    timesOf(requests),
    samples(200).map(({ timeS }) => timeS),
  );
  assert.deepEqual(states, ["trusted", "pending"]);
});

for (const [offlineS, isWhole] of [
  [20, true],
  [90, false],
]) {
  test(`after ${offlineS} s offline, trust is gone and at most a minute is kept`, async (t) => {
    const received = [];
    let isOnline = true;
    const answer = (request) => (isOnline ? received.push(request) && TRUSTED : offline());
    const { monitor, states, pass, wear } = streaming(t, answer);
    await wear(5);
    isOnline = false;
    await wear(3);
    assert.equal(monitor.status.trusted, false);
    await wear(offlineS - 3);
    isOnline = true;
    await wear(10);
    await pass(3);
    const times = timesOf(received);
    assert.ok(times.every((time, index) => !index || time > times[index - 1]));
    assert.equal(times.length + monitor.dropped, 20 * (offlineS + 15));
    assert.ok(isWhole ? monitor.dropped === 0 : monitor.dropped >= 20 * (offlineS - 60));
    assert.ok(monitor.dropped <= 20 * Math.max(offlineS - 45, 0));
    assert.deepEqual([states[0], states[1], states.at(-1)], ["trusted", "unavailable", "trusted"]);
  });
}

test("trust lapses while a request hangs, and its late answer does not restore it", async (t) => {
  let release;
  const late = new Promise((resolve) => {
    release = resolve;
  });
  const answer = (_, count) => [TRUSTED, late][count - 1] ?? new Promise(() => {});
  const { monitor, states, wear } = streaming(t, answer, { freshS: 5 });
  await wear(12);
  assert.deepEqual(states, ["trusted", "unavailable"]);
  release(TRUSTED);
  await wear(1);
  assert.deepEqual([monitor.status.trusted, states.length], [false, 2]);
});

test("a refused batch is given up, and a monitor that is gone ends the stream", async (t) => {
  const answers = [problem(422, "bad_input"), TRUSTED, problem(404, "unknown_monitor")];
  const { monitor, requests, states, wear } = streaming(t, () => answers.shift());
  await wear(20);
  assert.deepEqual(states, ["unavailable", "trusted", "unavailable"]);
  assert.deepEqual([requests.length, (await monitor.drain()).error.code], [3, "unknown_monitor"]);
});

test("a Retry-After beyond the buffer is still waited for", async (t) => {
  const limited = () => problem(429, "rate_limited", { "Retry-After": "20" });
  const { requests, wear } = streaming(t, limited, { bufferS: 10 });
  await wear(20);
  assert.equal(requests.length, 1);
});

test("a flood is bounded, and drain waits for all that is kept", async (t) => {
  const { monitor, requests } = streaming(t, () => TRUSTED);
  monitor.push(samples(100_500));
  assert.equal((await monitor.drain()).trusted, true);
  assert.deepEqual([monitor.dropped, timesOf(requests).length], [500, 100_000]);
  assert.equal(requests[0].json.time[0], 25);
});

test("drain ends although samples keep coming", async (t) => {
  const { monitor, requests } = streaming(t, (_, count) => {
    if (count < 9) monitor.push(samples(1, count));
    return TRUSTED;
  });
  monitor.push(samples(1));
  assert.deepEqual([(await monitor.drain()).trusted, requests.length], [true, 1]);
});

test("a gyroscope's sample waits for acceleration, and a reused array is copied", async (t) => {
  const { monitor, requests } = streaming(t, () => TRUSTED);
  const row = [1, 2, 3];
  monitor.push({ timeS: 0, gyro: row });
  await monitor.drain();
  monitor.push({ timeS: 0.01, accel: row.fill(9) });
  await monitor.drain();
  assert.deepEqual(
    requests.map(({ json }) => json?.gyro),
    [undefined, [[1, 2, 3]]],
  );
});

test("after stop nothing is sent or trusted, and check never throws", async (t) => {
  const { monitor, requests, pass, wear } = streaming(t, (_, n) => (n > 1 ? offline() : TRUSTED));
  await wear(5);
  monitor.stop();
  const sent = requests.length;
  await wear(10);
  assert.deepEqual([requests.length, monitor.status.trusted], [sent, false]);
  const status = monitor.check();
  await pass(35);
  assert.equal((await status).state, "unavailable");
});
