import type { Sample, Vector } from "./samples.js";

const STANDARD_GRAVITY = 9.80665;
const RADIANS_PER_DEGREE = Math.PI / 180;
const ANDROID_SENSORS: Record<number, "accel" | "gyro"> = { 1: "accel", 4: "gyro" };

type Axes<Names extends string, Value = number> = Readonly<Record<Names, Value>>;
type Xyz = Axes<"x" | "y" | "z">;

interface DeviceMotion {
  readonly timeStamp: number;
  readonly accelerationIncludingGravity: Axes<"x" | "y" | "z", number | null> | null;
  readonly rotationRate: Axes<"alpha" | "beta" | "gamma", number | null> | null;
}

/**
 * A browser's `devicemotion` event. A sensor that the device lacks is left out.
 *
 * Browsers on iOS pass on Core Motion's sign, which is the opposite of the standard's.
 * Alpha, beta and gamma turn about x, y and z here, unlike in `deviceorientation`.
 */
export function fromDeviceMotion(event: DeviceMotion, { ios = isIos() } = {}): Sample {
  const { accelerationIncludingGravity: force, rotationRate: rate } = event;
  const accel = scaled([force?.x, force?.y, force?.z], ios ? -1 : 1);
  const gyro = scaled([rate?.alpha, rate?.beta, rate?.gamma], RADIANS_PER_DEGREE);
  return { timeS: event.timeStamp / 1e3, ...(accel && { accel }), ...(gyro && { gyro }) };
}

type CoreMotion = { readonly timestamp: number } & (
  | { readonly userAcceleration: Xyz; readonly gravity: Xyz; readonly rotationRate: Xyz }
  | { readonly acceleration: Xyz }
  | { readonly rotationRate: Xyz }
);

/** The fields of a `CMDeviceMotion`, `CMAccelerometerData` or `CMGyroData`: s, g and rad/s. */
export function fromCoreMotion(data: CoreMotion): Sample {
  const timeS = data.timestamp;
  if ("acceleration" in data) return { timeS, accel: fromAppleForces(data.acceleration) };
  const gyro: Vector = [data.rotationRate.x, data.rotationRate.y, data.rotationRate.z];
  if (!("gravity" in data)) return { timeS, gyro };
  return { timeS, accel: fromAppleForces(data.userAcceleration, data.gravity), gyro };
}

interface AndroidEvent {
  /** `event.sensor.getType()`: `TYPE_ACCELEROMETER` (1) or `TYPE_GYROSCOPE` (4). */
  readonly type: number;
  /** Nanoseconds. */
  readonly timestamp: number | bigint;
  readonly values: ArrayLike<number>;
}

/** The fields of a `SensorEvent`. The values are copied, since Android reuses their array. */
export function fromAndroid({ type, timestamp, values }: AndroidEvent): Sample {
  const [name, row] = [ANDROID_SENSORS[type], scaled(Array.from(values), 1)];
  if (!name || !row) {
    throw new RangeError("Give three values of TYPE_ACCELEROMETER (1) or TYPE_GYROSCOPE (4).");
  }
  return { timeS: Number(timestamp) / 1e9, [name]: row };
}

function fromAppleForces(...parts: Xyz[]): Vector {
  const total = (axis: keyof Xyz) =>
    -STANDARD_GRAVITY * parts.reduce((sum, part) => sum + part[axis], 0);
  return [total("x"), total("y"), total("z")];
}

function scaled([x, y, z]: (number | null | undefined)[], factor: number): Vector | undefined {
  return x == null || y == null || z == null ? undefined : [x * factor, y * factor, z * factor];
}

/** An iPad calls itself a Macintosh, and no real one has a touch screen. */
function isIos(): boolean {
  if (typeof navigator === "undefined") return false;
  const { userAgent, maxTouchPoints } = navigator;
  return /iPhone|iPad|iPod/.test(userAgent) || (/Macintosh/.test(userAgent) && maxTouchPoints > 1);
}
