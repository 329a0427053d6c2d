import { check, copied, type Sample, toJson } from "./samples.js";
import type { components } from "./schema.js";
import { asFailure, BiowatchError, type Call, sleep, type Transport } from "./transport.js";

// A backlog goes in parts, so that giving up its oldest does not lose the rest.
const MAX_BATCH_S = 5;
const MAX_BATCH_SAMPLES = 6000;
const MAX_WAITING_SAMPLES = 100_000;
// After these, no later request with this key for this monitor can succeed.
const FINAL_CODES = ["unauthenticated", "forbidden", "unknown_user", "unknown_monitor"];

export type MonitorAnswer = components["schemas"]["MonitorAnswer"];
export type Status =
  | (MonitorAnswer & { trusted: boolean })
  | { trusted: false; state: "unavailable"; reason: string; error: BiowatchError };

export interface MonitorOptions {
  /** The time between batches. With no motion to send, the state is asked for. Default: 2. */
  intervalS?: number;
  /** How long a sample is kept while the service cannot be reached. Default: 60. */
  bufferS?: number;
  /** How long an answer stands, from when the newest motion in it was pushed. Default: 10. */
  freshS?: number;
  /** Called when the state or the reason of `status` changes. */
  onChange?: (status: Status) => void;
}

interface Waiting {
  sample: Sample;
  atMs: number;
}

/** One monitor on the service. From the first `push` until `stop` or `close`, it streams. */
export class Monitor {
  /** How many samples were given up, as too old, too many or refused. */
  dropped = 0;
  private readonly settings: Required<MonitorOptions>;
  private readonly stopping = new AbortController();
  private pause = new AbortController();
  private isStreaming = false;
  private waiting: Waiting[] = [];
  private drains: ((status: Status) => void)[] = [];
  private latest = unavailable("No motion has been sent yet.");
  private latestMs = 0;
  private announced = this.latest;
  private expiry: ReturnType<typeof setTimeout> | undefined;

  /** Get one from `Client.openMonitor` or `Client.monitor`. */
  constructor(
    readonly id: string,
    private readonly path: string,
    private readonly transport: Transport,
    { intervalS = 2, bufferS = 60, freshS = 10, onChange = () => {} }: MonitorOptions,
  ) {
    if (!(intervalS > 0 && freshS > intervalS && bufferS > intervalS)) {
      throw new RangeError("intervalS must be above 0, and below freshS and bufferS.");
    }
    this.settings = { intervalS, bufferS, freshS, onChange };
  }

  /** The stream's last answer, for display. It is `unavailable` after a failure, or once stale. */
  get status(): Status {
    const isFresh = Math.abs(Date.now() - this.latestMs) < 1e3 * this.settings.freshS;
    if (isFresh || this.latest.state === "unavailable") return this.latest;
    return unavailable("The service's last answer is too old to rely on.");
  }

  /** Take samples as they come. They are sent in order, one batch at a time. */
  push(samples: Sample | readonly Sample[]): void {
    const given = "timeS" in samples ? [samples] : samples;
    given.forEach(check);
    if (this.isStopped) {
      this.dropped += given.length;
      return;
    }
    const atMs = Date.now();
    for (const sample of given) {
      if (sample.accel || sample.gyro) this.waiting.push({ sample: copied(sample), atMs });
    }
    this.dropOld();
    if (!this.isStreaming) void this.stream();
  }

  /** Send what waits now, and give the status once it has all been answered or given up. */
  drain(): Promise<Status> {
    if (!this.isStreaming || this.isStopped) return Promise.resolve(this.status);
    this.pause.abort();
    return new Promise((resolve) => this.drains.push(resolve));
  }

  /** Ask the service now. A back end does this before each sensitive action. It never throws. */
  check(): Promise<Status> {
    return this.ask({ method: "GET", path: this.path });
  }

  /** Report a passed second factor, with a key of scope `confirm`. It never throws. */
  confirm(): Promise<Status> {
    return this.ask({ method: "POST", path: `${this.path}/confirm` });
  }

  /** End the stream, and discard what waits. The monitor stays open on the service. */
  stop(): void {
    this.end(unavailable("The stream was stopped."));
  }

  /** Stop, and delete the monitor on the service. It throws `BiowatchError`. */
  async close(): Promise<void> {
    this.stop();
    await this.transport.send({ method: "DELETE", path: this.path });
  }

  private get isStopped(): boolean {
    return this.stopping.signal.aborted;
  }

  private async stream(): Promise<void> {
    this.isStreaming = true;
    for (let hasBacklog = false; !this.isStopped; ) {
      if (!(hasBacklog || this.drains.length)) {
        this.pause = new AbortController();
        await sleep(this.settings.intervalS, this.pause.signal);
        if (this.isStopped) return;
      }
      const batch = this.takeBatch();
      hasBacklog = batch.length > 0 && this.waiting.length > 0;
      const drained = hasBacklog ? [] : this.drains.splice(0);
      const error = await this.send(batch);
      if (error && FINAL_CODES.includes(error.code)) this.end(unavailable(error));
      for (const resolve of drained) resolve(this.status);
      if (error?.retryAfterS) await sleep(Math.min(error.retryAfterS, 3600), this.stopping.signal);
    }
  }

  private takeBatch(): Waiting[] {
    this.dropOld();
    const untilMs = (this.waiting[0]?.atMs ?? 0) + 1e3 * MAX_BATCH_S;
    const count = this.waiting.findIndex((w, i) => i >= MAX_BATCH_SAMPLES || w.atMs > untilMs);
    if (count >= 0) return this.waiting.splice(0, count);
    // The service takes no batch without acceleration, so a gyroscope's samples wait for some.
    return this.waiting.some(({ sample }) => sample.accel) ? this.waiting.splice(0) : [];
  }

  private async send(batch: Waiting[]): Promise<BiowatchError | undefined> {
    // A repeated answer is that of the first attempt, and a backlog's is about old motion.
    const askedMs = batch[batch.length - 1]?.atMs ?? Date.now();
    const body = toJson(batch.map(({ sample }) => sample));
    const status = await this.ask({
      // With nothing to send there is nothing to repeat: the next turn asks again.
      ...(batch[0]
        ? { method: "POST", path: `${this.path}/motion`, body }
        : { method: "GET", path: this.path }),
      retryS: batch[0] ? this.settings.bufferS - (Date.now() - batch[0].atMs) / 1e3 : 0,
      onRetry: (error) => this.show(unavailable(error), askedMs),
      signal: this.stopping.signal,
    });
    this.show(status, askedMs);
    if (status.state !== "unavailable") return undefined;
    this.dropped += batch.length;
    return status.error;
  }

  private dropOld(): void {
    const oldestMs = Date.now() - 1e3 * this.settings.bufferS;
    const excess = this.waiting.length - MAX_WAITING_SAMPLES;
    const first = this.waiting.findIndex(({ atMs }, index) => index >= excess && atMs >= oldestMs);
    this.dropped += this.waiting.splice(0, first < 0 ? this.waiting.length : first).length;
  }

  private async ask(call: Call): Promise<Status> {
    try {
      const answer = await this.transport.send<MonitorAnswer>({ ...call, expects: "state" });
      return { ...answer, trusted: answer.state === "trusted" };
    } catch (error) {
      return unavailable(asFailure(error));
    }
  }

  private show(status: Status, askedMs: number): void {
    if (this.isStopped) return;
    [this.latest, this.latestMs] = [status, askedMs];
    clearTimeout(this.expiry);
    // Timers can fire a little early.
    const leftMs = askedMs + 1e3 * this.settings.freshS - Date.now() + 20;
    this.expiry = setTimeout(() => this.announce(), Math.max(0, leftMs));
    this.announce();
  }

  private announce(): void {
    const [before, now] = [this.announced, this.status];
    this.announced = now;
    if (now.state === before.state && now.reason === before.reason) return;
    // Apart, so that an error in the listener cannot end the stream.
    void Promise.resolve(now).then(this.settings.onChange);
  }

  private end(status: Status): void {
    this.show(status, Date.now());
    this.stopping.abort();
    this.pause.abort();
    clearTimeout(this.expiry);
    this.dropped += this.waiting.splice(0).length;
    for (const resolve of this.drains.splice(0)) resolve(this.status);
  }
}

function unavailable(cause: BiowatchError | string): Status {
  const error = typeof cause === "string" ? new BiowatchError(cause) : cause;
  return { trusted: false, state: "unavailable", reason: error.message, error };
}
