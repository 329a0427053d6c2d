import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { test } from "node:test";

const APP = `
import { Client, type Decision, fromAndroid } from "biowatch-client";
const fetch = async () => Response.json({ outcome: "accept" });
const sample = fromAndroid({ type: 1, timestamp: 0, values: [0, 0, 9.8] });
const client = new Client({ url: "http://127.0.0.1", key: "k", fetch });
const decision: Decision = await client.verify("u", [sample]);
// @ts-expect-error The types know the outcomes.
console.log(decision.outcome === "accepted" || decision.accepted);
`;

test("the packed client installs, type-checks and runs outside the checkout", (t) => {
  const app = mkdtempSync(join(tmpdir(), "biowatch-app-"));
  t.after(() => rmSync(app, { recursive: true }));
  const run = (cwd, program, ...options) => execFileSync(program, options, { cwd }).toString();
  run(".", "npm", "pack", "--silent", "--ignore-scripts", "--pack-destination", app);
  const [archive] = readdirSync(app);
  writeFileSync(join(app, "package.json"), '{"type": "module"}');
  writeFileSync(join(app, "app.ts"), APP);
  run(app, "npm", "install", "--offline", "--no-audit", `./${archive}`);
  const lock = JSON.parse(readFileSync(join(app, "package-lock.json")));
  assert.deepEqual(Object.keys(lock.packages), ["", "node_modules/biowatch-client"]);
  const options = ["--strict", "--module", "nodenext", "--skipDefaultLibCheck", "app.ts"];
  run(app, resolve("node_modules/.bin/tsc"), ...options);
  assert.equal(run(app, process.execPath, "app.js"), "true\n");
});
