import type { components } from "./schema.js";

const FIRST_BACKOFF_S = 0.2;
const MAX_BACKOFF_S = 5;
const MIN_COMPRESSED_CHARACTERS = 512;

export interface ClientOptions {
  /** Where the service is, such as `https://biowatch.bank.example`. */
  url: string;
  /** An API key. One that leaves your servers should be tied to its user, and only verify. */
  key: string;
  /** How long one attempt may take. Default: 15. */
  timeoutS?: number;
  /** How long after a call's first attempt another may begin. Default: 30. */
  retryS?: number;
  fetch?: typeof fetch;
}

/** A call that gave no answer. The message names the cause and the remedy. */
export class BiowatchError extends Error {
  override readonly name = "BiowatchError";
  /** The service's `code`, or `no_answer` if nothing came that the service could have sent. */
  readonly code: string;

  constructor(
    message: string,
    readonly status?: number,
    readonly problem?: components["schemas"]["Problem"],
    readonly retryAfterS = 0,
  ) {
    super(message);
    this.code = problem?.code ?? "no_answer";
  }

  /** Whether the same request may yet succeed. If so, it may also have taken effect already. */
  get isTransient(): boolean {
    const { status = 0 } = this;
    return status < 400 || status === 408 || status === 429 || status >= 500;
  }
}

export interface Call {
  method: "GET" | "POST" | "DELETE";
  path: string;
  query?: Record<string, string | number | boolean | null | undefined>;
  body?: string | Blob;
  /** A field of the answer, by which it is told from a proxy's or a captive portal's page. */
  expects?: string;
  idempotencyKey?: string | undefined;
  retryS?: number;
  /** Called before each wait for another attempt. */
  onRetry?: (error: BiowatchError) => void;
  /** Once it is aborted, no further attempt is made. */
  signal?: AbortSignal;
}

/** Makes calls, and repeats each with the same body and idempotency key until it is answered. */
export class Transport {
  constructor(private readonly options: ClientOptions) {
    if (!/^https?:\/\/./.test(options.url) || !/^[!-~]+$/.test(options.key ?? "")) {
      throw new RangeError("Give the service's http or https url, and a key with no white space.");
    }
  }

  async send<Answer>(call: Call): Promise<Answer> {
    const deadlineMs = Date.now() + 1e3 * (call.retryS ?? this.options.retryS ?? 30);
    const [url, request] = [this.urlOf(call), await this.requestOf(call)];
    for (let backoffS = FIRST_BACKOFF_S; ; backoffS = Math.min(2 * backoffS, MAX_BACKOFF_S)) {
      const result = await this.attempt(url, request, call.expects);
      if (!(result instanceof BiowatchError)) return result as Answer;
      // The jitter keeps a fleet from returning all at once after an outage.
      const waitS = result.retryAfterS + backoffS * (0.5 + Math.random() / 2);
      if (!(result.isTransient && Date.now() + 1e3 * waitS <= deadlineMs)) throw result;
      call.onRetry?.(result);
      await sleep(waitS, call.signal);
      if (call.signal?.aborted) throw result;
    }
  }

  private urlOf({ path, query = {} }: Call): string {
    // React Native's URLSearchParams is incomplete.
    const pairs = Object.entries(query).flatMap(([name, value]) =>
      value == null ? [] : [`${name}=${encodeURIComponent(value)}`],
    );
    return (
      this.options.url.replace(/\/+$/, "") + path + (pairs.length ? "?" : "") + pairs.join("&")
    );
  }

  private async requestOf({ method, body, idempotencyKey }: Call): Promise<RequestInit> {
    const headers: Record<string, string> = { Authorization: `Bearer ${this.options.key}` };
    if (method !== "GET") headers["Idempotency-Key"] = idempotencyKey ?? newIdempotencyKey();
    const request: RequestInit = { method, headers, body: body ?? null, redirect: "error" };
    if (body === undefined) return request;
    const isJson = typeof body === "string";
    headers["Content-Type"] = isJson ? "application/json" : "application/octet-stream";
    // React Native has no CompressionStream, and sends the body as it is.
    if (isJson && body.length >= MIN_COMPRESSED_CHARACTERS && "CompressionStream" in globalThis) {
      const packed = new Blob([body]).stream().pipeThrough(new CompressionStream("gzip"));
      request.body = await new Response(packed).arrayBuffer();
      headers["Content-Encoding"] = "gzip";
    }
    return request;
  }

  /** The answer, or a `BiowatchError`. */
  private async attempt(url: string, request: RequestInit, expects?: string): Promise<unknown> {
    const { fetch: send = fetch, timeoutS = 15 } = this.options;
    const timeout = new AbortController();
    const timer = setTimeout(() => timeout.abort(), 1e3 * timeoutS);
    try {
      const response = await send(url, { ...request, signal: timeout.signal });
      const [{ status }, answer] = [response, parsed(await response.text())];
      if (expects ? response.ok && expects in answer : status === 204) return answer;
      const retryAfterS = secondsUntil(response.headers.get("Retry-After"));
      if (response.ok || !("code" in answer && "detail" in answer)) {
        const message = `Status ${status} came without an answer of biowatch's. Check the url.`;
        return new BiowatchError(message, status, undefined, retryAfterS);
      }
      const problem = answer as components["schemas"]["Problem"];
      return new BiowatchError(problem.detail, status, problem, retryAfterS);
    } catch {
      return new BiowatchError(
        timeout.signal.aborted
          ? `The service did not answer within ${timeoutS} s.`
          : "The service cannot be reached. Check the network, the url, and in a browser that " +
              "`serve --allow-origin` lists this page.",
      );
    } finally {
      clearTimeout(timer);
    }
  }
}

/** `fetch` resolves `.` and `..` even when they are encoded, and would call another route. */
export function segment(id: string): string {
  if (typeof id !== "string" || /^\.{0,2}$/.test(id)) {
    throw new RangeError("An id must be a string other than '', '.' and '..'.");
  }
  return encodeURIComponent(id);
}

export function asFailure(error: unknown): BiowatchError {
  return error instanceof BiowatchError ? error : new BiowatchError(String(error));
}

/** It ends early once `signal` is aborted. */
export function sleep(seconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = () => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, signal?.aborted ? 0 : 1e3 * seconds);
    signal?.addEventListener("abort", end);
  });
}

/** It need only be unique, since it counts for one API key. React Native has no `crypto`. */
function newIdempotencyKey(): string {
  return [Date.now(), Math.random(), Math.random()].map((part) => part.toString(36)).join("-");
}

function parsed(text: string): object {
  try {
    return Object(JSON.parse(text));
  } catch {
    return {};
  }
}

/** `Retry-After` is a number of seconds, or from some proxies a date. */
function secondsUntil(header: string | null): number {
  const seconds = /^\d+$/.test(header ?? "")
    ? Number(header)
    : (Date.parse(header ?? "") - Date.now()) / 1e3;
  return Math.max(seconds || 0, 0);
}
