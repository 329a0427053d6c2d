import type { components } from "./schema.js";

export type Vector = readonly [x: number, y: number, z: number];

/** A reading of one sensor or both, on Android's axes and sign. */
export interface Sample {
  /** Seconds, from any origin that the whole stream shares. */
  readonly timeS: number;
  /** In m/s², with gravity: lying face up, z is +9.81. */
  readonly accel?: Vector;
  /** In rad/s, by the right-hand rule. */
  readonly gyro?: Vector;
}

/** JSON would turn a NaN into null, and the service would refuse the whole batch for it. */
export function check({ timeS, accel, gyro }: Sample): void {
  const isVector = (row?: Vector) => !row || (row.length === 3 && row.every(Number.isFinite));
  if (!(Number.isFinite(timeS) && isVector(accel) && isVector(gyro))) {
    throw new RangeError("A sample needs a finite timeS, and three finite numbers for a sensor.");
  }
}

/** Sensor callbacks often reuse their arrays. */
export function copied({ timeS, accel, gyro }: Sample): Sample {
  const copy = ([x, y, z]: Vector): Vector => [x, y, z];
  return { timeS, ...(accel && { accel: copy(accel) }), ...(gyro && { gyro: copy(gyro) }) };
}

export function toJson(samples: readonly Sample[]): string {
  const [accel, gyro] = [sensor(samples, "accel"), sensor(samples, "gyro")];
  const arrays: components["schemas"]["Arrays"] = { time: accel.time, accel: accel.rows };
  if (gyro.rows.length) {
    arrays.gyro = gyro.rows;
    if (!samples.every((sample) => !sample.accel === !sample.gyro)) arrays.gyro_time = gyro.time;
  }
  return JSON.stringify(arrays);
}

function sensor(samples: readonly Sample[], name: "accel" | "gyro") {
  const time: number[] = [];
  const rows: [number, number, number][] = [];
  for (const { timeS, [name]: row } of samples) {
    if (!row) continue;
    time.push(rounded(timeS));
    rows.push([rounded(row[0]), rounded(row[1]), rounded(row[2])]);
  }
  return { time, rows };
}

/** Further digits are below any watch's resolution, and do not compress. */
function rounded(value: number): number {
  return Math.round(value * 1e6) / 1e6;
}
