// An exchange knows neither hop's HTTP version. It takes a decoded request from a Client, has the pool open a Call,
// and relays both bodies. It is waiting, then responding, then closed. While it waits, a failure becomes a response
// that says why, or a second attempt if that is safe. Once it responds, a failure can only break the client's stream
// off.
import { HopzipError } from "../codec/errors.js";
import { refusalStatus } from "../node/http1/attach.js";
import { answerAsLastHop, explain } from "./answers.js";
import { asProxyError, type ProxyError, proxyError } from "./errors.js";
import { withVia } from "./fields.js";
import type { Call, Caller, Client, Request, Response } from "./messages.js";
import type { Meter } from "./meter.js";
import type { Limits } from "./options.js";
import { Relay, type RelayEvents } from "./relay.js";
import { Replay, type ReplayBudget } from "./replay.js";
import type { UpstreamPool } from "./upstream/pool.js";

/** As nginx logs a request whose client left before the answer. */
const CLIENT_LEFT = 499;

export interface Context {
  readonly pool: UpstreamPool;
  readonly limits: Limits;
  readonly meter: Meter;
  readonly replayBudget: ReplayBudget;
  report(error: ProxyError): void;
}

/** One request and its response, from the moment that a client's head arrives until both hops are done. */
export class Exchange {
  readonly #client: Client;
  readonly #context: Context;
  readonly #cancel = new AbortController();
  #timer: NodeJS.Timeout;
  #upload: Relay | undefined;
  #download: Relay | undefined;
  #state: "waiting" | "responding" | "closed" = "waiting";
  #isUpstreamClosed = false;
  #isPush = false;
  #attempts = 0;

  constructor(client: Client, context: Context) {
    this.#client = client;
    this.#context = context;
    this.#timer = setTimeout(() => {
      this.#fail(proxyError("UPSTREAM_TIMEOUT", "the upstream did not answer in time"));
    }, context.limits.responseTimeout);
    client.onClose(() => this.#close());
  }

  /** `read` gives the request, or throws the reason to refuse it. */
  forward(read: () => Request): void {
    void this.#deliver(this.#send(read));
  }

  async #send(read: () => Request): Promise<Response> {
    const received = read();
    const request = { ...received, fields: withVia(received) };
    const { pool, limits, replayBudget } = this.#context;
    const events: RelayEvents = {
      onProgress: this.#onProgress,
      onBreak: (error) => this.#onUploadBreak(error),
      onDiscard: () => this.#client.stopSending?.(),
    };
    this.#upload = request.body && new Relay(request.body, request.length, events, new Replay(replayBudget));
    if (request.isSpent) {
      this.#isUpstreamClosed = true;
      return answerAsLastHop(request);
    }

    for (let needsNewConnection = false; ; ) {
      this.#isUpstreamClosed = false;
      const call: Call = await pool.open(request, this.#caller(++this.#attempts, needsNewConnection));
      if (call.sink) this.#upload?.sendTo(call.sink, call.mayBeRepeated);
      try {
        return await call.response;
      } catch (error) {
        const isRefused = (error as ProxyError).code === "UPSTREAM_REFUSED";
        needsNewConnection = !isRefused && call.wasStale();
        const mayRepeat = (isRefused || needsNewConnection) && this.#attempts < limits.maxAttempts;
        if (!mayRepeat || this.#cancel.signal.aborted || this.#upload?.rewind() === false) throw error;
      }
    }
  }

  /** The client has left, which is no error, or its hop has refused a damaged coding and told it so already. */
  #onUploadBreak(error: Error): void {
    const fault = [error, error.cause].find((candidate) => candidate instanceof HopzipError);
    if (fault) {
      const problem = fault.code === "ENHANCE_YOUR_CALM" ? "finds no room" : "cannot be decoded";
      this.#context.report(proxyError("REQUEST_BROKEN", `the request's body ${problem}`, fault));
      this.#close(refusalStatus(fault));
    }
    this.#client.abort();
    this.#close();
  }

  #caller(attempt: number, needsNewConnection: boolean): Caller {
    return {
      needsNewConnection,
      acceptsPush: this.#client.acceptsPush,
      signal: this.#cancel.signal,
      onInformation: (response) => {
        this.#onProgress();
        if (this.#state === "waiting") this.#client.inform({ ...response, fields: withVia(response) });
      },
      onPush: (request, response, cancel) => void this.#relayPush(request, response, cancel),
      onClose: () => {
        if (attempt < this.#attempts) return;
        this.#isUpstreamClosed = true;
        if (this.#state === "responding") this.#upload?.discard();
      },
    };
  }

  async #relayPush(request: Request, response: Promise<Response>, cancel: () => void): Promise<void> {
    response.catch(() => {});
    const client = await this.#client.push?.({ ...request, fields: withVia(request) }).catch(() => undefined);
    if (!client) return cancel();
    const pushed = new Exchange(client, this.#context);
    pushed.#isPush = true;
    pushed.#cancel.signal.addEventListener("abort", cancel);
    await pushed.#deliver(response);
  }

  async #deliver(pending: Promise<Response>): Promise<void> {
    try {
      const response = await pending;
      if (this.#state !== "waiting") return;
      this.#upload?.forget();
      this.#respond({ ...response, fields: withVia(response) });
      if (this.#isUpstreamClosed) this.#upload?.discard();
    } catch (error) {
      this.#fail(asProxyError(error, "UPSTREAM_FAILED", "the upstream gave no usable response"));
    }
  }

  #respond(response: Response): void {
    const { body, length, tunnel } = response;
    if (tunnel) this.#client.splice?.(response, tunnel, this.#onProgress);
    const sink = tunnel ? undefined : this.#client.respond(response);
    this.#enter("responding", response.status);
    this.#timer = setTimeout(() => {
      this.#abort(proxyError("BODY_TIMEOUT", "the exchange moved no byte for too long"));
    }, this.#context.limits.bodyTimeout);

    if (!body) return;
    this.#download = new Relay(body, length, {
      onProgress: this.#onProgress,
      onBreak: (error) => this.#fail(proxyError("RESPONSE_BROKEN", "the response's body broke off", error)),
    });
    if (sink) this.#download.sendTo(sink);
    else this.#download.discard();
  }

  readonly #onProgress = (): void => {
    if (this.#state !== "closed") this.#timer.refresh();
  };

  /** Tells the client why, where no response has begun. Otherwise all that is left is to break it off. */
  #fail(error: ProxyError): void {
    // Once we have cancelled the call, its errors are only echoes.
    if (this.#cancel.signal.aborted) return;
    if (this.#state !== "waiting" || this.#isPush) {
      this.#abort(error);
      return;
    }
    this.#context.report(error);
    this.#cancel.abort(error);
    this.#upload?.discard();
    try {
      this.#respond(explain(error));
    } catch {
      this.#client.abort();
    }
  }

  #abort(error: ProxyError): void {
    if (this.#state === "closed") return;
    this.#context.report(error);
    this.#cancel.abort(error);
    this.#client.abort();
    this.#close();
  }

  #close(status = CLIENT_LEFT): void {
    const isWhole = this.#state === "responding" && [this.#upload, this.#download].every(isDone);
    this.#enter("closed", status);
    this.#upload?.forget();
    if (!isWhole) this.#cancel.abort();
  }

  #enter(state: "responding" | "closed", status: number): void {
    if (this.#state === "waiting" && !this.#isPush)
      this.#context.meter.countRequest(this.#client.version, status);
    this.#state = state;
    clearTimeout(this.#timer);
  }
}

function isDone(relay: Relay | undefined): boolean {
  return relay?.isComplete ?? true;
}
