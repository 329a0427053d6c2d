// The example bank in headless Chromium. With SCREENSHOTS=FOLDER, it saves pictures of the page.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Client } from "biowatch-client";
import { chromium } from "playwright-core";
import { Program } from "./rig.js";

const { CHROMIUM, RECORDING, SCREENSHOTS } = process.env;
const WIDTHS = { wide: 1000, narrow: 360 };

test("a customer enrols, is trusted, loses the watch, and is asked for a code", async (t) => {
  const bank = new Program("../../examples/bank/run.py", "--port", "0");
  t.after(() => bank.kill("SIGTERM"));
  const browser = await chromium.launch({ executablePath: CHROMIUM, args: ["--disable-gpu"] });
  t.after(() => browser.close());
  const page = await browser.newPage({ viewport: { width: WIDTHS.wide, height: 600 } });
  page.setDefaultTimeout(90_000);
  const errors = [];
  page.on("pageerror", (error) => errors.push(error));

  const [, url] = await bank.line(/Open (\S+)/);
  const [signIn] = await Promise.all([page.waitForResponse("**/api/sessions"), page.goto(url)]);
  const { token, user, service } = await signIn.json();
  const shows = (selector, hasText) => page.locator(selector, { hasText }).waitFor();
  const send = async (button, text) => {
    await page.getByRole("button", { name: button }).click();
    await shows("#result", text);
  };
  const look = async (name) => {
    for (const [shape, width] of Object.entries(WIDTHS).reverse()) {
      await page.setViewportSize({ width, height: 600 });
      assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
      const path = `${SCREENSHOTS}/${name}-${shape}.png`;
      if (SCREENSHOTS) await page.screenshot({ path, fullPage: true });
    }
  };

  const notes = { name: "notes.csv", mimeType: "text/csv", buffer: Buffer.from("a,b\n1,2\n") };
  await shows("#playing", "Choose one");
  await page.setInputFiles("#files", notes);
  await shows("#playing", "notes.csv");
  await page.setInputFiles("#files", RECORDING);
  await shows("#origin", "Recorded");
  await shows("#enrolled", "to go");
  await look("enrolling");
  await page.click("#customer");
  await shows("#origin", "Simulated");
  await shows("#state[data-state=pending]");
  await shows("#state[data-state=trusted]");
  await send("Send", "no code was needed");
  await look("trusted");

  await page.click("#stranger");
  await shows("#state:is([data-state=pending], [data-state=step_up])");
  await send("Send", "code is needed");
  assert.equal(await page.textContent("#balance"), "Balance €2400");
  await look("takeover");

  // Nothing that the page holds can give its monitor trust, or reach another user's.
  const post = (path) =>
    fetch(`${url}/api/${path}`, { method: "POST", headers: { Authorization: `Bearer ${token}` } });
  const { monitor } = await (await post("monitor")).json();
  const client = new Client(service);
  assert.equal((await client.monitor(user, monitor).confirm()).error.code, "forbidden");
  assert.equal((await client.monitor("another", monitor).check()).error.code, "forbidden");
  await assert.rejects(client.enrol(user, []), { code: "forbidden" });
  assert.equal((await post(`v1/users/${user}/enrolment`)).status, 403);

  // The device's sensors go through the adapter to the service. Then the stream falls silent.
  await page.click("#sensors");
  await shows("#origin", "Live");
  // Once the stranger's last batch has gone, the client only asks.
  await page.waitForRequest((request) => request.method() === "GET");
  const [request] = await Promise.all([
    page.waitForRequest((each) => each.postData()?.includes("[[1,2,9]]")),
    page.evaluate(() => {
      const accelerationIncludingGravity = { x: 1, y: 2, z: 9 };
      dispatchEvent(new DeviceMotionEvent("devicemotion", { accelerationIncludingGravity }));
    }),
  ]);
  assert.equal((await request.response()).status(), 200);

  const [, code] = await bank.line(/ is (\d{6})/);
  await page.fill("#code", code === "000000" ? "000001" : "000000");
  await send("Confirm", "wrong");
  await page.fill("#code", code);
  await send("Confirm", "the code was right");
  assert.equal(await page.textContent("#balance"), "Balance €2300");
  await shows("#state[data-state=trusted]");

  await page.context().setOffline(true);
  await shows("#state[data-state=unavailable]");
  assert.deepEqual(errors, []);
});
