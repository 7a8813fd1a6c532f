import { setMaxListeners } from "node:events";
import type { IncomingHttpHeaders } from "node:http2";
import { Readable } from "node:stream";
import { HopzipError } from "../codec/errors.js";
import { limit, type OptionsOf, readOptions } from "../codec/option-table.js";
import { Timer } from "../coding/timer.js";
import { type PushCache, Store } from "./cache.js";
import type { Download, Head, Sink } from "./download.js";
import type { FlatFields } from "./fields.js";

export const TRANSFER_OPTIONS = {
  /** Where accepted pushes are kept and requests are looked up; `false` for nowhere. Default: the client's own. */
  cache: (given: PushCache | false | undefined): PushCache | false | undefined => {
    if (!given || given instanceof Store) return given;
    throw new HopzipError("INVALID_OPTION", "cache must be false or come from createPushCache()");
  },
  /** Fail with TIMEOUT after this many milliseconds of waiting for the server. 0 is never. Default: 300,000. */
  timeout: limit(300_000),
  /** Fail with OUTPUT_LIMIT once the body is longer. Default: none, since the body is a stream. */
  maxBodyLength: limit(Infinity),
  signal: (given: AbortSignal | undefined) => {
    if (given === undefined || isSignal(given)) return given;
    throw new HopzipError("INVALID_OPTION", "signal must be an AbortSignal");
  },
};

/** Options that a request inherits from its client, and a push from its parent. */
export interface TransferOptions extends OptionsOf<typeof TRANSFER_OPTIONS> {}

export interface TransferResponse {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  /** Read it or destroy it. If the response breaks off, it fails and never ends. */
  readonly body: Readable;
  readonly fromCache: boolean;
}

/** One request and its response, whether the application asked for it or the server promised it. */
export interface Transfer {
  readonly method: string;
  /** The path with its query. */
  readonly path: string;
  /** The request's fields, by lower-case name. */
  readonly headers: FlatFields;
  /** A push's options may be changed until the callback returns. */
  readonly options: TransferOptions;
  readonly response: Promise<TransferResponse>;
  /** Stops the transfer: `response`, or else its body, fails with CANCELLED. */
  cancel(): void;
}

/** By its shape: under Jest or node:vm, the global AbortSignal may be another class than the caller's. */
function isSignal(value: AbortSignal | undefined): value is AbortSignal {
  return typeof value?.addEventListener === "function" && "aborted" in value;
}

/** Every push inherits its parent's signal, and Node would take more than ten listeners for a leak. */
function allowManyListeners(signal: AbortSignal): void {
  try {
    setMaxListeners(0, signal);
  } catch {
    // It is not Node's own, as under jsdom, and so has no such limit.
  }
}

/** The application's end of a transfer. It enforces the options, wherever the body comes from. */
export class OpenTransfer implements Transfer, Sink {
  readonly method: string;
  readonly path: string;
  readonly response: Promise<TransferResponse>;
  /** Resolves once the body has arrived or failed. */
  readonly done: Promise<void>;
  isOver = false;
  isFull = false;
  #resolve!: (response: TransferResponse) => void;
  #reject!: (error: Error) => void;
  #onDone!: () => void;
  #source: Download | undefined;
  #timer: Timer | undefined;
  #length = 0;
  readonly #abort = () => this.#cancel({ cause: this.options.signal?.reason });
  readonly #body = new Readable({
    read: () => {
      this.isFull = false;
      this.#timer?.restart();
      this.#source?.flow();
    },
    destroy: (error, callback) => {
      this.#finish();
      callback(error);
    },
  });

  constructor(
    readonly origin: string,
    readonly headers: FlatFields,
    readonly options: TransferOptions,
  ) {
    this.method = headers[":method"] ?? "GET";
    this.path = headers[":path"] ?? "/";
    this.response = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    this.done = new Promise((resolve) => {
      this.#onDone = resolve;
    });
    // A push that was accepted only for the cache has no listener, and its failure must not end the process.
    this.response.catch(() => {});
    this.#body.on("error", () => {});
  }

  get store(): Store | undefined {
    return this.options.cache instanceof Store ? this.options.cache : undefined;
  }

  /** Puts the options into force. */
  start(): void {
    const { signal, timeout } = readOptions(TRANSFER_OPTIONS, this.options);
    if (signal?.aborted) this.#abort();
    if (this.isOver) return;
    if (signal) allowManyListeners(signal);
    signal?.addEventListener("abort", this.#abort);
    if (timeout === 0) return;
    this.#timer = new Timer(timeout, () => {
      if (!this.isFull) this.fail(new HopzipError("TIMEOUT", `nothing arrived for ${timeout} ms`));
    });
    this.#timer.start();
  }

  /** Ties the transfer to a download, so that ending the one early resets the other. */
  waitFor(download: Download): Promise<Head> {
    this.#source = download;
    if (this.isOver) download.leave(this);
    return download.head;
  }

  deliver(head: Head, download: Download, fromCache: boolean): void {
    if (this.isOver) return;
    this.#source = download;
    this.#timer?.restart();
    this.#resolve({ ...head, body: this.#body, fromCache });
    download.join(this);
    if (this.isOver) download.leave(this);
  }

  /** Answers with a status alone, which neither the server nor a stored response gave. */
  deliverStatus(status: number): void {
    this.#resolve({ status, headers: {}, body: this.#body, fromCache: true });
    this.end();
  }

  write(chunk: Buffer): void {
    if (this.isOver) return;
    const { maxBodyLength = Number.POSITIVE_INFINITY } = this.options;
    this.#length += chunk.length;
    this.#timer?.restart();
    if (this.#length <= maxBodyLength) this.isFull = !this.#body.push(chunk);
    else
      this.fail(new HopzipError("OUTPUT_LIMIT", `the body is longer than maxBodyLength, ${maxBodyLength}`));
  }

  end(): void {
    if (this.isOver) return;
    this.#finish();
    this.#body.push(null);
  }

  fail(error: Error): void {
    this.#reject(error);
    this.#body.destroy(error);
  }

  cancel(): void {
    this.#cancel();
  }

  #cancel(options?: ErrorOptions): void {
    this.fail(new HopzipError("CANCELLED", "the transfer was cancelled", options));
  }

  #finish(): void {
    if (this.isOver) return;
    this.isOver = true;
    this.#timer?.stop();
    this.#timer = undefined;
    if (isSignal(this.options.signal)) this.options.signal.removeEventListener("abort", this.#abort);
    this.#source?.leave(this);
    this.#onDone();
  }
}
