import assert from "node:assert/strict";
import { test } from "node:test";
import { fromAndroid, fromCoreMotion, fromDeviceMotion } from "biowatch-client";

// One moment, as each platform reports it: nearly face up, and turning fastest about z.
const G = 9.80665;
const EXPECTED = [2.5, 0.1 * G, -0.2 * G, G, Math.PI / 6, -Math.PI / 2, Math.PI];
const RADIANS = { x: Math.PI / 6, y: -Math.PI / 2, z: Math.PI };
const event = (sign) => ({
  timeStamp: 2500,
  accelerationIncludingGravity: { x: sign * 0.1 * G, y: sign * -0.2 * G, z: sign * G },
  rotationRate: { alpha: 30, beta: -90, gamma: 180 },
});

function assertExpected(...parts) {
  const { timeS, accel, gyro } = Object.assign({}, ...parts);
  const digits = (values) => values.map((value) => value.toFixed(9));
  assert.deepEqual(digits([timeS, ...accel, ...gyro]), digits(EXPECTED));
}

test("a browser's event keeps its sign, except on iOS", (t) => {
  assertExpected(fromDeviceMotion(event(1)));
  assertExpected(fromDeviceMotion(event(-1), { ios: true }));
  const original = Object.getOwnPropertyDescriptor(globalThis, "navigator");
  t.after(() => Object.defineProperty(globalThis, "navigator", original ?? { value: undefined }));
  for (const [userAgent, maxTouchPoints, sign] of [
    ["Mozilla/5.0 (iPhone; CPU iPhone OS 17_0 like Mac OS X)", 5, -1],
    ["Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7)", 5, -1],
    ["Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7)", 0, 1],
    ["Mozilla/5.0 (Linux; Android 14)", 5, 1],
  ]) {
    const value = { userAgent, maxTouchPoints };
    Object.defineProperty(globalThis, "navigator", { value, configurable: true });
    assertExpected(fromDeviceMotion(event(sign)));
  }
});

test("a sensor that the device lacks is left out, and not read as zero", () => {
  const rotationRate = { alpha: null, beta: null, gamma: null };
  const empty = { timeStamp: 0, accelerationIncludingGravity: null, rotationRate };
  assert.deepEqual(fromDeviceMotion(empty), { timeS: 0 });
});

test("Core Motion's g are turned round, fused or raw", () => {
  const [userAcceleration, gravity] = [
    { x: -0.1, y: 0.2, z: 0 },
    { x: 0, y: 0, z: -1 },
  ];
  const turning = { timestamp: 2.5, rotationRate: RADIANS };
  assertExpected(fromCoreMotion({ ...turning, userAcceleration, gravity }));
  const acceleration = { x: -0.1, y: 0.2, z: -1 };
  assertExpected(fromCoreMotion({ timestamp: 2.5, acceleration }), fromCoreMotion(turning));
});

test("Android's events need only their clock changed, and other sensors are refused", () => {
  assertExpected(
    fromAndroid({ type: 1, timestamp: 2.5e9, values: EXPECTED.slice(1, 4) }),
    fromAndroid({ type: 4, timestamp: 2_500_000_000n, values: EXPECTED.slice(4) }),
  );
  const withoutGravity = { type: 10, timestamp: 0, values: [0, 0, 0] };
  assert.throws(() => fromAndroid(withoutGravity), /TYPE_ACCELEROMETER/);
});
