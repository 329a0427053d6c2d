// Where the page's motion comes from. A real app has only the sensors.
import { fromDeviceMotion } from "biowatch-client";

/** @import { Sample } from "biowatch-client" */

export const SPEED = 10;
const TICK_MS = 100;
const SENSOR_WAIT_MS = 3000;
const STEP_S = 0.05;

/** One source at a time, on one clock: to a monitor, a change of source is a change of wrist. */
export class Player {
  nowS = -STEP_S;
  stop = () => {};

  /**
   * @param {(samples: Sample[]) => void} onSamples
   * @param {(why: string) => void} onEnd
   */
  constructor(onSamples, onEnd) {
    this.onSamples = onSamples;
    this.onEnd = onEnd;
  }

  /** @param {Sample[]} samples */
  play(samples) {
    const emit = this.#begin();
    let [next, untilS] = [0, samples[0]?.timeS ?? 0];
    const timer = setInterval(() => {
      const first = next;
      untilS += (SPEED * TICK_MS) / 1e3;
      while ((samples[next]?.timeS ?? Infinity) < untilS) next++;
      emit(samples.slice(first, next));
      if (next === samples.length) this.#end("The motion has ended. Choose more.");
    }, TICK_MS);
    this.stop = () => clearInterval(timer);
  }

  async listen() {
    if (!("DeviceMotionEvent" in window))
      throw new Error("This browser gives the page no sensors.");
    // Safari asks the user first.
    const events = /** @type {{requestPermission?(): Promise<string>}} */ (DeviceMotionEvent);
    if ((await events.requestPermission?.()) === "denied") throw new Error("Sensors were refused.");
    const emit = this.#begin();
    const timer = setTimeout(
      () => this.onEnd("No motion comes from this device's sensors."),
      SENSOR_WAIT_MS,
    );
    /** @param {DeviceMotionEvent} event */
    const listener = (event) => {
      const sample = fromDeviceMotion(event);
      if (!sample.accel) return;
      clearTimeout(timer);
      emit([sample]);
    };
    addEventListener("devicemotion", listener);
    this.stop = () => {
      clearTimeout(timer);
      removeEventListener("devicemotion", listener);
    };
  }

  /** @returns {(samples: Sample[]) => void} What moves a new source's samples to the one clock. */
  #begin() {
    this.stop();
    /** @type {number | undefined} */
    let offsetS;
    return (samples) => {
      const moved = samples.map((sample) => {
        offsetS ??= this.nowS + STEP_S - sample.timeS;
        this.nowS = sample.timeS + offsetS;
        return { ...sample, timeS: this.nowS };
      });
      this.onSamples(moved);
    };
  }

  /** @param {string} why */
  #end(why) {
    this.stop();
    this.onEnd(why);
  }
}
