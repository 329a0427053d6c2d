// The page enrols through the bank, and streams to biowatch with a key that is tied to its user.
import { BiowatchError, Client } from "biowatch-client";
import { Player, SPEED } from "./sources.js";
import * as view from "./view.js";

/** @import { Monitor, Sample } from "biowatch-client" */

const WINDOW_S = 10;
const { element } = view;

let token = "";
const session = await bank("sessions", {}).catch((error) => {
  view.showSource("", "None", error.message);
  throw error;
});
token = session.token;
const throughBank = new Client({ url: `${location.origin}/api`, key: token });
const service = new Client(session.service);
const player = new Player(take, end);

/** @type {Monitor | undefined} */
let monitor;
/** @type {Sample[]} */
let collected = [];
let enrolling = Promise.resolve();
let isReady = false;

/** @param {Sample[]} samples */
function take(samples) {
  view.showMotion(samples, player.nowS);
  if (monitor) return monitor.push(samples);
  collected.push(...samples);
  if (collectedS() >= 2 * WINDOW_S) enrol(false);
}

function collectedS() {
  return player.nowS - (collected[0]?.timeS ?? player.nowS);
}

/** @param {string} why */
function end(why) {
  view.showSource("", "None", why);
  // The end of a recording may be too short to enrol, which is no fault of it.
  if (player.nowS > WINDOW_S && collectedS() < WINDOW_S) collected = [];
  enrol(true);
}

/** @param {boolean} isLast Whether to settle for the least that can be verified. */
function enrol(isLast) {
  const part = collected;
  collected = [];
  enrolling = enrolling
    .then(async () => {
      if (monitor) return;
      const isFull = part.length > 0 && (await add(part));
      if (!(isFull || (isLast && isReady))) return;
      monitor = service.monitor(session.user, (await bank("monitor", {})).monitor, {
        intervalS: 1,
        onChange: (status) => view.showStatus(status, player.nowS),
      });
      monitor.push([]);
    })
    .catch((error) => {
      element("skipped").textContent = error.message;
    });
}

/** Add motion to the enrolment, and say whether an activity is complete. @param {Sample[]} part */
async function add(part) {
  try {
    const enrolment = await throughBank.enrol(session.user, part);
    view.showEnrolment(enrolment);
    isReady = enrolment.ready;
    return Object.values(enrolment.activities).some(({ to_full_s }) => to_full_s === 0);
  } catch (error) {
    if (!(error instanceof BiowatchError)) throw error;
    element("skipped").textContent = error.message;
    return false;
  }
}

/** Call the bank's back end. @param {string} path @param {object} [content] */
async function bank(path, content) {
  const isForm = content instanceof FormData;
  const response = await fetch(`/api/${path}`, {
    method: content ? "POST" : "GET",
    headers: {
      Authorization: `Bearer ${token}`,
      ...(!isForm && { "Content-Type": "application/json" }),
    },
    body: isForm ? content : JSON.stringify(content),
  }).catch(() => undefined);
  const answer = await response?.json().catch(() => undefined);
  if (response?.ok && answer) return answer;
  throw new Error(answer?.detail?.[0]?.msg ?? answer?.detail ?? "The bank does not answer.");
}

/** @param {string} id @param {string} origin @param {string} note @param {() => Promise<void>} start */
async function choose(id, origin, note, start) {
  element("sources").disabled = true;
  try {
    await start();
    view.showSource(id, origin, note);
  } catch (error) {
    player.stop();
    view.showSource("", "None", /** @type {Error} */ (error).message);
  }
  element("sources").disabled = false;
}

for (const who of ["customer", "stranger"]) {
  const note = `A simulated ${who} is walking, at ${SPEED} times real speed.`;
  element(who).onclick = () =>
    choose(who, "Simulated", note, async () => player.play(await bank(`motion/simulated/${who}`)));
}
element("sensors").onclick = () =>
  choose("sensors", "Live", "Hold the device at your wrist, and walk.", () => player.listen());
element("recording").onclick = () => element("files").click();
element("files").onchange = () => {
  const form = new FormData();
  for (const file of element("files").files ?? []) form.append("files", file);
  element("files").value = "";
  choose("recording", "Recorded", `It is playing at ${SPEED} times real speed.`, async () =>
    player.play(await bank("motion/recording", form)),
  );
};

/** @param {string} id @param {string} path @param {() => object} content */
function submits(id, path, content) {
  const button = /** @type {HTMLButtonElement} */ (element(id).querySelector("button"));
  element(id).onsubmit = async (event) => {
    event.preventDefault();
    button.disabled = true;
    view.showTransfer(
      await bank(path, content()).catch(({ message }) => ({ result: "refused", detail: message })),
    );
    button.disabled = false;
  };
}
submits("transfer", "transfers", () => ({ amount: element("amount").valueAsNumber }));
submits("challenge", "code", () => ({ code: element("code").value }));

view.showTransfer({ balance: session.balance });
view.showSource("", "None", "Choose one. Start with the customer, and later try the stranger.");
element("sources").disabled = false;
