// An exchange knows neither hop's HTTP version. It takes a decoded request from a Client, has the pool open a Call,
// and relays both bodies. It is waiting, then responding, then closed. While it waits, a failure becomes a response
// that says why, or a second attempt if that is safe. Once it responds, a failure can only break the client's stream
// off. It uses neither promises nor signals, so a small response is passed on within the read that brought it.
import { HopzipError } from "../codec/errors.js";
import { refusalStatus } from "../node/http1/attach.js";
import { answerAsLastHop, explain } from "./answers.js";
import { asProxyError, type ProxyError, proxyError } from "./errors.js";
import type { Call, Caller, Client, Request, Response, RetryReason } from "./messages.js";
import type { Meter } from "./meter.js";
import type { Limits } from "./options.js";
import { Relay, type RelayOwner } from "./relay.js";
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
export class Exchange implements Caller, RelayOwner {
  readonly #client: Client;
  readonly #context: Context;
  #timer: NodeJS.Timeout;
  #request: Request | undefined;
  #call: Call | undefined;
  #upload: Relay | undefined;
  #download: Relay | undefined;
  #state: "waiting" | "responding" | "closed" = "waiting";
  #isCancelled = false;
  #isPush = false;
  #attempts = 1;

  constructor(client: Client, context: Context) {
    this.#client = client;
    this.#context = context;
    this.#timer = setTimeout(this.#onTimeout, context.limits.responseTimeout);
    client.onClose(() => this.#close());
  }

  get acceptsPush(): boolean {
    return this.#client.acceptsPush;
  }

  forward(request: Request): void {
    const { pool, replayBudget } = this.#context;
    this.#request = request;
    this.#upload = request.body && new Relay(request.body, request.length, this, new Replay(replayBudget));
    if (request.hasNoForwardsLeft) {
      this.onResponse(answerAsLastHop(request));
      this.onUploadClosed();
    } else {
      pool.open(request, this, false);
    }
  }

  onOpen(call: Call): void {
    this.#call = call;
    if (call.sink) this.#upload?.sendTo(call.sink, call.mayBeRepeated);
  }

  onInformation(response: Response): void {
    this.onProgress();
    if (this.#state === "waiting") this.#client.inform(response);
  }

  onResponse(response: Response): void {
    if (this.#state !== "waiting") return;
    this.#upload?.forget();
    try {
      this.#respond(response);
    } catch (error) {
      this.onFailure(error);
    }
  }

  onFailure(error: unknown, retry?: RetryReason): void {
    const { pool, limits } = this.#context;
    const mayRepeat = retry && !this.#isCancelled && this.#attempts < limits.maxAttempts;
    if (mayRepeat && this.#request && this.#upload?.rewind() !== false) {
      this.#attempts++;
      this.#call = undefined;
      pool.open(this.#request, this, retry === "stale");
    } else if (retry === "refused") {
      this.#fail(proxyError("UPSTREAM_REFUSED", "the upstream refused the request", error));
    } else {
      this.#fail(asProxyError(error, "UPSTREAM_FAILED", "the upstream gave no usable response"));
    }
  }

  onUploadClosed(): void {
    if (this.#state === "responding") this.#upload?.discard();
  }

  async onPush(request: Request, response: Promise<Response>, cancel: () => void): Promise<void> {
    response.catch(() => {});
    const client = await this.#client.push?.(request).catch(() => undefined);
    if (!client) return cancel();
    const pushed = new Exchange(client, this.#context);
    pushed.#isPush = true;
    pushed.onOpen({ mayBeRepeated: false, cancel });
    await response.then(
      (head) => pushed.onResponse(head),
      (error) => pushed.onFailure(error),
    );
  }

  onProgress(): void {
    if (this.#state !== "closed") this.#timer.refresh();
  }

  onDiscarded(relay: Relay): void {
    if (relay === this.#upload) this.#client.stopSending?.();
  }

  onBreak(relay: Relay, error: Error): void {
    if (relay === this.#upload) this.#onUploadBreak(error);
    else this.#fail(proxyError("RESPONSE_BROKEN", "the response's body broke off", error));
  }

  /** The client has left, which is no error, or its hop has refused a damaged body and told it so already. */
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

  readonly #onTimeout = (): void => {
    if (this.#state === "waiting")
      this.#fail(proxyError("UPSTREAM_TIMEOUT", "the upstream did not answer in time"));
    else this.#abort(proxyError("BODY_TIMEOUT", "the exchange moved no byte for too long"));
  };

  #respond(response: Response): void {
    const { body, length, tunnel } = response;
    if (tunnel) this.#client.splice?.(response, tunnel, () => this.onProgress());
    const sink = tunnel ? undefined : this.#client.respond(response);
    this.#enter("responding", response.status);
    this.#timer = setTimeout(this.#onTimeout, this.#context.limits.bodyTimeout);
    if (!body) return;
    this.#download = new Relay(body, length, this);
    if (sink) this.#download.sendTo(sink);
    else this.#download.discard();
  }

  /** Tells the client why, where no response has begun. Otherwise all that is left is to break it off. */
  #fail(error: ProxyError): void {
    // Once we have cancelled the call, its errors are only echoes.
    if (this.#isCancelled) return;
    if (this.#state !== "waiting" || this.#isPush) {
      this.#abort(error);
      return;
    }
    this.#context.report(error);
    this.#cancel(error.code === "UPSTREAM_TIMEOUT");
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
    this.#cancel(false);
    this.#client.abort();
    this.#close();
  }

  #cancel(hasTimedOut: boolean): void {
    if (this.#isCancelled) return;
    this.#isCancelled = true;
    if (this.#call) this.#call.cancel(hasTimedOut);
    else this.#context.pool.cancel(this);
  }

  #close(status = CLIENT_LEFT): void {
    const isWhole = this.#state === "responding" && isDone(this.#upload) && isDone(this.#download);
    this.#enter("closed", status);
    this.#upload?.forget();
    if (!isWhole) this.#cancel(false);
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
