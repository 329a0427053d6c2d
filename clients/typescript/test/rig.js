import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

/** Simulated samples, by name. */
export const motion = process.env.MOTION && JSON.parse(readFileSync(process.env.MOTION));

/** A Python program, and all that it has printed. */
export class Program {
  output = "";

  constructor(...options) {
    this.process = spawn(process.env.PYTHON, options);
    this.ended = once(this.process, "exit");
    for (const stream of [this.process.stdout, this.process.stderr]) {
      stream.on("data", (text) => {
        this.output += text;
      });
    }
  }

  async line(pattern) {
    for (let tries = 0; !pattern.test(this.output); tries++) {
      if (this.process.exitCode !== null || tries > 2400) throw new Error(this.output);
      await sleep(50);
    }
    return pattern.exec(this.output);
  }

  kill(signal) {
    this.process.kill(signal);
    return this.ended;
  }
}
