// What the page shows. It decides nothing.

/** @import { Enrolment, Sample, Status } from "biowatch-client" */

const STATES = {
  pending: "Not recognised",
  trusted: "Recognised",
  step_up: "Alarm: a code is needed",
  locked: "Locked",
  unavailable: "No answer, so not trusted",
};
const TRACE_S = 10;
const TRACE_RANGE = 25;
const AXIS_COLOURS = ["#1f4fa3", "#c2620a", "#566173"];
const CHANGES_SHOWN = 4;

/** @type {Sample[]} */
let recent = [];

/** @param {string} id */
export function element(id) {
  return /** @type {HTMLInputElement} */ (document.getElementById(id));
}

/** @param {string} chosen The id of its button. @param {string} origin @param {string} note */
export function showSource(chosen, origin, note) {
  for (const button of element("sources").querySelectorAll("button")) {
    button.ariaPressed = String(button.id === chosen);
  }
  element("origin").textContent = origin;
  element("playing").textContent = note;
}

/** @param {Sample[]} samples @param {number} nowS */
export function showMotion(samples, nowS) {
  recent = [...recent, ...samples].filter(({ accel, timeS }) => accel && timeS > nowS - TRACE_S);
  const canvas = /** @type {HTMLCanvasElement} */ (document.querySelector("canvas"));
  const { width, height } = canvas;
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.clearRect(0, 0, width, height);
  for (const [axis, strokeStyle] of AXIS_COLOURS.entries()) {
    Object.assign(pen, { strokeStyle, lineWidth: 2 }).beginPath();
    for (const { timeS, accel } of recent) {
      const share = (accel?.[axis] ?? 0) / TRACE_RANGE;
      pen.lineTo(width * (1 + (timeS - nowS) / TRACE_S), (height * (1 - share)) / 2);
    }
    pen.stroke();
  }
}

/** @param {Enrolment} enrolment */
export function showEnrolment({ activities, skipped }) {
  const [best] = Object.entries(activities).sort(([, a], [, b]) => a.to_full_s - b.to_full_s);
  element("skipped").textContent = skipped.map((reason) => `Note: ${reason}.`).join(" ");
  if (!best) return;
  const [name, { seconds, to_full_s }] = best;
  const rest = to_full_s ? `, ${Math.ceil(to_full_s)} s to go` : "";
  element("progress").value = String(seconds / (seconds + to_full_s));
  element("enrolled").textContent = `Enrolled ${Math.round(seconds)} s of ${name}${rest}.`;
}

/** @param {Status} status @param {number} nowS */
export function showStatus({ state, reason }, nowS) {
  const [box, changes] = [element("state"), element("changes")];
  element("reason").textContent = reason;
  if (box.dataset.state === state) return;
  box.dataset.state = state;
  box.textContent = `${STATES[state]} (${state})`;
  const textContent = `After ${Math.round(nowS)} s of motion: ${state}`;
  changes.prepend(Object.assign(document.createElement("li"), { textContent }));
  changes.children[CHANGES_SHOWN]?.remove();
}

/** @param {{result?: string, detail?: string, balance?: number}} answer */
export function showTransfer({ result = "", detail = "", balance }) {
  if (balance !== undefined) element("balance").textContent = `Balance €${balance}`;
  element("result").dataset.result = result;
  element("result").textContent = detail;
  element("challenge").hidden = result !== "code_needed";
  element("code").value = "";
  if (result === "code_needed") element("code").focus();
}
