// Against the real service. tests/clients/test_typescript.py prepares the store and the motion.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, request as forward } from "node:http";
import { test } from "node:test";
import { Client } from "biowatch-client";
import { motion, Program } from "./rig.js";

const serve = () => new Program("-m", "biowatch", "serve", "--port", "0");

/** A proxy that, as `faults` says, loses answers once the service has acted, and restarts it. */
async function network(t) {
  const faults = { lose: () => false, restartAt: [], stripsKeys: false };
  const counts = { answers: 0, lost: 0, repeats: 0, restarts: 0 };
  let service = serve();
  let [, url] = await service.line(/Serving on (\S+)\n/);
  const restart = async () => {
    await service.kill("SIGKILL");
    service = serve();
    [, url] = await service.line(/Serving on (\S+)\n/);
    counts.restarts++;
  };
  const proxy = createServer((request, response) => {
    const { method, headers } = request;
    if (faults.stripsKeys) delete headers["idempotency-key"];
    const onward = forward(url + request.url, { method, headers, agent: false }, (answer) => {
      answer.on("error", () => response.destroy());
      counts.answers++;
      if (answer.headers["idempotency-replayed"]) counts.repeats++;
      const restarts = faults.restartAt.includes(counts.answers);
      if (restarts) restart();
      if (restarts || faults.lose(counts.answers)) {
        counts.lost++;
        answer.resume();
        response.destroy();
      } else answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    });
    request.pipe(onward.on("error", () => response.destroy()));
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  t.after(() => {
    proxy.close().closeAllConnections();
    return service.kill("SIGKILL");
  });
  return { url: `http://127.0.0.1:${proxy.address().port}`, faults, counts };
}

/** Every answer of one wearer's day, but for the monitor's id and the ages by the wall clock. */
async function day(client, user) {
  const answers = [];
  for (const part of motion.enrolment) answers.push(await client.enrol(user, part, { add: true }));
  for (const probe of motion.probes) answers.push(await client.verify(user, probe));
  // On a busy machine, the restart can take longer than an answer stands by default.
  const monitor = await client.openMonitor(user, { bufferS: 120, freshS: 120 });
  for (let first = 0; first < motion.takeover.length; first += 200) {
    monitor.push(motion.takeover.slice(first, first + 200));
    answers.push(await monitor.drain());
  }
  answers.push(await monitor.confirm(), await monitor.check());
  await monitor.close();
  answers.push(await client.enrolment(user));
  assert.equal((await monitor.check()).error.code, "unknown_monitor");
  return answers.map(({ monitor, evidence_age_s, ...rest }) => rest);
}

test("lost answers and a restart change no decision", async (t) => {
  const { url, faults, counts } = await network(t);
  const client = new Client({ url, key: process.env.API_KEY, timeoutS: 60, retryS: 120 });
  const clean = await day(client, "clean");
  const words = clean.flatMap(({ outcome, state }) => outcome ?? state ?? []).join(" ");
  assert.match(words, /^accept reject accept (pending )+(trusted )+(pending )*(step_up )+trusted/);

  // The restart loses the answer to a batch, while the monitor is trusted.
  Object.assign(counts, { answers: 0 });
  Object.assign(faults, { lose: (n) => n % 3 === 1, restartAt: [19] });
  assert.deepEqual(await day(client, "troubled"), clean);
  assert.ok(counts.lost >= counts.answers / 3 && counts.repeats >= 8 && counts.restarts === 1);
  t.diagnostic(`${clean.length} answers compared; ${JSON.stringify(counts)}`);

  // Without its key, the same retry is a replay.
  const next = counts.answers + 1;
  Object.assign(faults, { lose: (n) => n === next, stripsKeys: true });
  assert.equal((await client.verify("troubled", motion.spare)).cause, "replay");
});
