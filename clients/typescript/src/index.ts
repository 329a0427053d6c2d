export { fromAndroid, fromCoreMotion, fromDeviceMotion } from "./adapters.js";
export type { Decision, Enrolment, EnrolOptions, Motion, VerifyOptions } from "./client.js";
export { Client } from "./client.js";
export type { Monitor, MonitorOptions, Status } from "./monitor.js";
export type { Sample, Vector } from "./samples.js";
export type { components, operations, paths } from "./schema.js";
export type { ClientOptions } from "./transport.js";
export { BiowatchError } from "./transport.js";
