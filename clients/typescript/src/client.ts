import { Monitor, type MonitorAnswer, type MonitorOptions } from "./monitor.js";
import { check, type Sample, toJson } from "./samples.js";
import type { components, operations } from "./schema.js";
import {
  asFailure,
  type BiowatchError,
  type ClientOptions,
  segment,
  Transport,
} from "./transport.js";

type DecisionAnswer = components["schemas"]["DecisionAnswer"];
type Query<Name extends keyof operations> = NonNullable<operations[Name]["parameters"]["query"]>;

/** Samples, or a recorder's export. */
export type Motion = readonly Sample[] | Blob;
export type Enrolment = components["schemas"]["EnrolmentAnswer"];
export type Decision =
  | (DecisionAnswer & { accepted: boolean })
  | { accepted: false; outcome: "unavailable"; reason: string; error: BiowatchError };

interface Repeatable {
  /** To repeat a call yourself after it has failed, give both calls the same key. */
  idempotencyKey?: string;
}
export type EnrolOptions = Query<"enrol"> & Repeatable;
export type VerifyOptions = Query<"verify"> & Repeatable;

/** The service, as the holder of one API key calls it. */
export class Client {
  private readonly transport: Transport;

  constructor(options: ClientOptions) {
    this.transport = new Transport(options);
  }

  /** Enrol from about a minute of motion, or with `add` in parts. It throws `BiowatchError`. */
  async enrol(user: string, motion: Motion, options: EnrolOptions = {}): Promise<Enrolment> {
    return this.post(`${pathOf(user)}/enrolment`, bodyOf(motion), options, "ready");
  }

  /** What is enrolled, and what is still needed. It throws `BiowatchError`. */
  async enrolment(user: string): Promise<Enrolment> {
    const path = `${pathOf(user)}/enrolment`;
    return this.transport.send({ method: "GET", path, expects: "ready" });
  }

  /** Let the wearer in only if `accepted`. A failed call gives the outcome `unavailable`. */
  async verify(user: string, motion: Motion, options: VerifyOptions = {}): Promise<Decision> {
    const [path, body] = [`${pathOf(user)}/verify`, bodyOf(motion)];
    try {
      const answer = await this.post<DecisionAnswer>(path, body, options, "outcome");
      return { ...answer, accepted: answer.outcome === "accept" };
    } catch (thrown) {
      const error = asFailure(thrown);
      return { accepted: false, outcome: "unavailable", reason: error.message, error };
    }
  }

  /** Start to follow a stream of the user's motion. It throws `BiowatchError`. */
  async openMonitor(
    user: string,
    { shared_clock, ...options }: Query<"open_monitor"> & MonitorOptions = {},
  ): Promise<Monitor> {
    const { monitor } = await this.transport.send<MonitorAnswer>({
      method: "POST",
      path: `${pathOf(user)}/monitors`,
      query: { shared_clock },
      expects: "monitor",
    });
    return this.monitor(user, monitor, options);
  }

  /** A monitor that is open already, such as one that your back end opened for this session. */
  monitor(user: string, id: string, options: MonitorOptions = {}): Monitor {
    return new Monitor(id, `${pathOf(user)}/monitors/${segment(id)}`, this.transport, options);
  }

  private post<Answer>(
    path: string,
    body: string | Blob,
    { idempotencyKey, ...query }: EnrolOptions,
    expects: keyof Answer & string,
  ): Promise<Answer> {
    return this.transport.send({ method: "POST", path, query, body, idempotencyKey, expects });
  }
}

function pathOf(user: string): string {
  return `/v1/users/${segment(user)}`;
}

function bodyOf(motion: Motion): string | Blob {
  if (motion instanceof Blob) return motion;
  motion.forEach(check);
  return toJson(motion);
}
