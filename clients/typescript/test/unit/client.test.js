import assert from "node:assert/strict";
import { test } from "node:test";
import { Client } from "biowatch-client";
import { clockOf, faked, offline, problem, samples } from "./fake.js";

const ACCEPT = { outcome: "accept", reason: "It matches." };

test("motion is compressed where the platform can, and ids and options are encoded", async (t) => {
  const { client, requests } = faked(() => ({ ready: true }));
  await client.enrol("a/b é", samples(200), { add: true, device: "x&y" });
  const [{ url, body, json }] = requests;
  assert.equal(url, "http://127.0.0.1/v1/users/a%2Fb%20%C3%A9/enrolment?add=true&device=x%26y");
  assert.deepEqual([Object.keys(json), json.time.length], [["time", "accel", "gyro"], 200]);
  assert.ok(body.byteLength < JSON.stringify(json).length / 2);

  const original = CompressionStream;
  t.after(() => Object.assign(globalThis, { CompressionStream: original }));
  delete globalThis.CompressionStream;
  await client.enrol("u", samples(200));
  assert.equal(requests[1].body, JSON.stringify(json));
});

test("sensors that report apart keep their own times", async () => {
  const { client, requests } = faked(() => ACCEPT);
  await client.verify("u", [
    { timeS: 1, accel: [1, 2, 3] },
    { timeS: 1.01, gyro: [4, 5, 6] },
  ]);
  const expected = { time: [1], accel: [[1, 2, 3]], gyro: [[4, 5, 6]], gyro_time: [1.01] };
  assert.deepEqual(requests[0].json, expected);
});

test("a retry repeats the key and the body, no sooner than Retry-After", async (t) => {
  const pass = clockOf(t);
  const inFiveS = () => new Date(Date.now() + 5000).toUTCString();
  const answers = [
    offline,
    () => problem(429, "rate_limited", { "Retry-After": "7" }),
    () => new Response("Bad gateway", { status: 502, headers: { "Retry-After": inFiveS() } }),
  ];
  const { client, requests } = faked(() => answers.shift()?.() ?? ACCEPT);
  const decision = client.verify("u", samples(2));
  await pass(20);
  assert.equal((await decision).accepted, true);
  const sent = () => new Set(requests.map((r) => r.headers["Idempotency-Key"] + r.body)).size;
  assert.deepEqual([requests.length, sent()], [4, 1]);
  assert.ok(requests[2].atMs - requests[1].atMs >= 7000);
  assert.ok(requests[3].atMs - requests[2].atMs >= 4000);
  await client.verify("u", samples(2));
  assert.equal(sent(), 2);
});

const silence = ({ signal }) =>
  new Promise((_, reject) => signal.addEventListener("abort", reject));
for (const [name, answer, code, isRetried] of [
  ["no network", offline, "no_answer", true],
  ["no answer in time", silence, "no_answer", true],
  ["a captive portal", () => new Response("<html>accept</html>"), "no_answer", true],
  ["an accept with status 500", () => Response.json(ACCEPT, { status: 500 }), "no_answer", true],
  ["a wrong key", () => problem(401, "unauthenticated"), "unauthenticated", false],
  ["a long wait", () => problem(503, "overloaded", { "Retry-After": "99" }), "overloaded", false],
]) {
  test(`${name} is no accept, and fails an enrolment`, async (t) => {
    const pass = clockOf(t);
    const { client, requests } = faked(answer, { timeoutS: 1, retryS: 3 });
    const decision = client.verify("u", samples(2));
    const enrolment = assert.rejects(client.enrol("u", samples(2)), { code });
    await pass(5);
    const { accepted, outcome, error } = await decision;
    assert.deepEqual([accepted, outcome, error.code], [false, "unavailable", code]);
    assert.equal(requests.length > 2, isRetried);
    await enrolment;
  });
}

test("only the outcome accept is accepted", async () => {
  for (const outcome of ["reject", "inconclusive", "locked", "of a later version"]) {
    const { client } = faked(() => ({ outcome, accepted: true }));
    assert.equal((await client.verify("u", samples(2))).accepted, false);
  }
});

test("a caller's mistake is refused before anything is sent", async () => {
  const { client, requests } = faked(() => ACCEPT);
  await assert.rejects(client.verify("u", [{ timeS: 0, accel: [0, Number.NaN, 0] }]), /finite/);
  await assert.rejects(client.verify(undefined, samples(2)), /An id/);
  assert.throws(() => client.monitor("u", ".."), /An id/);
  assert.throws(() => client.monitor("u", "m", { intervalS: 20 }), /freshS/);
  assert.throws(() => new Client({ url: "http://127.0.0.1", key: undefined }), /a key/);
  assert.equal(requests.length, 0);
});
