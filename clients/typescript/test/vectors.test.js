// The test vectors of each folder in EXPORTS, which `biowatch export` wrote, on WebAssembly.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { test } from "node:test";
import { setFlagsFromString } from "node:v8";
import { env, InferenceSession, Tensor } from "onnxruntime-web";

const TOLERANCE = 0.005;
env.wasm.numThreads = 1;
// Optimising the runtime's code would take five times as long as the test.
setFlagsFromString("--liftoff-only");

const dot = (first, second) => first.reduce((sum, value, index) => sum + value * second[index], 0);

for (const folder of process.env.EXPORTS.split(delimiter)) {
  test(`onnxruntime-web gives the SDK's outputs for ${folder}`, async (t) => {
    const graph = await InferenceSession.create(readFileSync(join(folder, "window.onnx")));
    const { cases } = JSON.parse(readFileSync(join(folder, "test-vectors.json")));
    const { mountings } = JSON.parse(readFileSync(join(folder, "rules.json")));
    const errors = [];
    for (const { window, mounting, ...expected } of cases) {
      const moved = window.flat().flatMap((row) => mountings[mounting].map((to) => dot(to, row)));
      const shape = [window.length, window[0].length, window[0][0].length];
      const outputs = await graph.run({ window: new Tensor("float32", moved, shape) });
      for (const name of graph.outputNames.filter((each) => each !== "faults")) {
        const [found, wanted] = [outputs[name].data, expected[name].flat(Infinity)];
        assert.equal(found.length, wanted.length);
        errors.push(Math.max(...wanted.map((value, index) => Math.abs(value - found[index]))));
      }
      assert.equal(outputs.faults.data.includes(1), expected.name === "a still wrist");
    }
    t.diagnostic(`The largest error is ${Math.max(...errors)}.`);
    assert.ok(errors.length >= 3 && Math.max(...errors) < TOLERANCE);
  });
}
