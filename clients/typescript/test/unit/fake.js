import { gunzipSync } from "node:zlib";
import { Client } from "biowatch-client";

export const TRUSTED = { monitor: "m", state: "trusted", reason: "Supported." };

/** A client whose `fetch` is `answer(request, count)`, and the requests that it has made. */
export function faked(answer, options = {}) {
  const requests = [];
  const fetch = async (url, { method, headers, body, signal }) => {
    const text = headers["Content-Encoding"] ? gunzipSync(body).toString() : body;
    const json = typeof text === "string" ? JSON.parse(text) : undefined;
    requests.push({ url, method, headers, body, json, signal, atMs: Date.now() });
    const result = await answer(requests.at(-1), requests.length);
    return result instanceof Response ? result : Response.json(result);
  };
  return {
    client: new Client({ url: "http://127.0.0.1/", key: "k", fetch, ...options }),
    requests,
  };
}

export function problem(status, code, headers = {}) {
  return Response.json({ status, code, detail: `It is ${code}.` }, { status, headers });
}

export function offline() {
  throw new TypeError("fetch failed");
}

export function samples(count, first = 0) {
  return Array.from({ length: count }, (_, index) => ({
    timeS: (first + index) / 20,
    accel: [0, 1, 9.8],
    gyro: [0.1, 0, 0],
  }));
}

/** Put the test on a clock of its own, and return a function that lets that many seconds pass. */
export function clockOf(test) {
  test.mock.timers.enable({ apis: ["Date", "setTimeout"], now: 1.8e12 });
  return async (seconds) => {
    for (let step = 0; step < 20 * seconds; step++) {
      await new Promise(setImmediate);
      test.mock.timers.tick(50);
    }
    await new Promise(setImmediate);
  };
}
