// Decompresses an HTTP/1.1 response between undici and its caller. One compressed chunk can hold a thousand plain
// ones, so the caller's pause has to stop the pump and not only the socket. The caller therefore gets a controller
// of ours, and undici may be done with a response before the caller is.
import type { Duplex } from "node:stream";
import { BodyDecompressor } from "../body/decoder.js";
import { DecodingPump } from "../body/decoding-pump.js";
import type { Coding } from "../coding/codings.js";
import { readTransferEncoding, responseHasBody } from "../h1/transfer-codings.js";
import { editLines, type GivenHead, linesOf } from "../http/lines.js";
import { parseList } from "../http/list.js";
import {
  type Controller,
  type Handler,
  HandlerLink,
  type ParsedFields,
  type RawFields,
  RequestControl,
} from "./handlers.js";

export interface ResponseRules {
  readonly accept: readonly Coding[];
  readonly maxResponseLength: number;
  /** undici's own limit, which would otherwise count only the compressed bytes. */
  readonly maxResponseSize: number;
  /** The caller expects HTTP/1.1, where undici applies that limit, and a pause delays the end. On HTTP/2 we do both. */
  readonly addsHttp2: boolean;
  readonly errors: typeof import("undici").errors;
}

export class DecodingHandler extends HandlerLink<Handler> implements Handler {
  readonly #method: string;
  readonly #rules: ResponseRules;
  #source!: Controller;
  #control!: RequestControl;
  /** Present from the head of a compressed response on. */
  #pump: DecodingPump | undefined;
  /** Present once undici has read the whole response. */
  #trailers: ParsedFields | undefined;
  #bodyBytes = 0;
  #awaitsDrain = false;
  #owesEnd = false;
  #isOver = false;

  constructor(next: Handler, method: string, rules: ResponseRules) {
    super(next);
    this.#method = method;
    this.#rules = rules;
  }

  onRequestStart(source: Controller, context: unknown): void {
    const control = new RequestControl();
    control.onPause = () => this.#pause();
    control.onResume = () => this.#resume();
    control.onAbort = (reason) => this.#abort(reason);
    this.#source = source;
    this.#control = control;
    this.next.onRequestStart(control, context);
  }

  onRequestUpgrade(source: Controller, status: number, headers: ParsedFields, socket: Duplex): void {
    this.#control.rawHeaders = source.rawHeaders;
    this.next.onRequestUpgrade?.(this.#control, status, headers, socket);
  }

  onResponseStart(source: Controller, status: number, headers: ParsedFields, statusText?: string): void {
    this.#control.rawHeaders = source.rawHeaders;
    // undici aborts the request with what this throws.
    if (responseHasBody(this.#method, status) && namesCoding(headers["transfer-encoding"])) {
      this.#startPump(headers);
    }
    this.next.onResponseStart?.(this.#control, status, headers, statusText);
  }

  onResponseData(_source: Controller, chunk: Buffer): void {
    if (this.#pump) {
      this.#awaitsDrain = !this.#pump.write(chunk);
      if (this.#awaitsDrain) this.#source.pause();
    } else if (!this.#isOver) {
      if (this.#rules.addsHttp2) this.#count(chunk);
      this.next.onResponseData?.(this.#control, chunk);
    }
  }

  onResponseEnd(source: Controller, trailers: ParsedFields): void {
    this.#control.rawTrailers = source.rawTrailers;
    this.#trailers = trailers;
    const isPausedAtHead = this.#control.paused && this.#bodyBytes === 0 && this.#method !== "HEAD";
    if (this.#pump) this.#pump.end();
    else if (this.#rules.addsHttp2 && isPausedAtHead) this.#owesEnd = true;
    else if (!this.#isOver) this.next.onResponseEnd?.(this.#control, trailers);
  }

  onResponseError(source: Controller | null, error: Error): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#pump?.close();
    if (!this.next.onResponseError)
      throw new this.#rules.errors.InvalidArgumentError("invalid onError method");
    this.next.onResponseError(this.#control ?? source, this.#asOnHttp1(error));
  }

  /** A server that gives up on a response closes the connection there, and the retry interceptor knows that error. */
  #asOnHttp1(error: Error): Error {
    const isReset = (error as NodeJS.ErrnoException | undefined)?.code === "ERR_HTTP2_STREAM_ERROR";
    // With a cause, the reset was ours, over damaged data.
    if (!this.#rules.addsHttp2 || !isReset || error.cause) return error;
    return Object.assign(new this.#rules.errors.SocketError(error.message), { cause: error });
  }

  #startPump(headers: ParsedFields): void {
    const { accept, maxResponseLength } = this.#rules;
    const transferEncoding = String(headers["transfer-encoding"]);
    const hasContentLength = headers["content-length"] !== undefined;
    const framing = { kind: "response", version: "1.1", transferEncoding, hasContentLength } as const;
    const { layers, chunked } = readTransferEncoding(framing, accept);
    this.#pump = new DecodingPump(new BodyDecompressor(layers, maxResponseLength), {
      write: (piece) => this.#deliver(Buffer.from(piece.buffer, piece.byteOffset, piece.length)),
      end: () => this.#end(),
      drain: () => {
        this.#awaitsDrain = false;
        this.#resumeSource();
      },
      // fetch misses an error that comes in the same turn as the head, and would wait for ever.
      fail: (error) => setImmediate(() => this.#abort(error)),
    });
    if (this.#control.paused) this.#pump.pause();

    // The headers must describe what the caller gets, or code that passes them on would mislabel a plain body.
    this.#control.rawHeaders = withTransferEncoding(this.#control.rawHeaders as RawFields, chunked);
    if (chunked) headers["transfer-encoding"] = "chunked";
    else delete headers["transfer-encoding"];
  }

  /** As in undici, a throw from the caller aborts the request. */
  #deliver(piece: Buffer): boolean {
    try {
      this.#count(piece);
      this.next.onResponseData?.(this.#control, piece);
    } catch (error) {
      setImmediate(() => this.#abort(error as Error));
      this.#pump?.close();
    }
    return !this.#control.paused;
  }

  /** As in undici, a throw from the caller comes back to it as an error. The retry interceptor relies on that. */
  #end(): void {
    if (this.#isOver) return;
    this.#owesEnd = false;
    try {
      this.next.onResponseEnd?.(this.#control, this.#trailers as ParsedFields);
      this.#isOver = true;
    } catch (error) {
      this.onResponseError(this.#source, error as Error);
    }
  }

  #count(piece: Buffer): void {
    const { maxResponseSize, errors } = this.#rules;
    this.#bodyBytes += piece.length;
    if (this.#bodyBytes > maxResponseSize) throw new errors.ResponseExceededMaxSizeError();
  }

  #pause(): void {
    this.#pump?.pause();
    this.#source.pause();
  }

  #resume(): void {
    if (this.#owesEnd) this.#end();
    this.#pump?.resume();
    this.#resumeSource();
  }

  /** Not after the response's end, when the connection may be serving another. */
  #resumeSource(): void {
    if (!this.#awaitsDrain && !this.#control.paused && !this.#trailers) this.#source.resume();
  }

  /** Leaves the caller's `aborted` alone, which tells an interceptor whether it may try again. */
  #abort(reason: Error | undefined): void {
    this.#source.abort(reason as Error);
    // undici ignores an abort once it has read the whole response, but the caller still waits for the rest.
    if (this.#pump || this.#owesEnd)
      this.onResponseError(this.#source, reason ?? new this.#rules.errors.RequestAbortedError());
  }
}

/** Any other Transfer-Encoding is left to undici, however odd. */
function namesCoding(field: string | string[] | undefined): boolean {
  if (field === undefined || field === "chunked") return false;
  return parseList(field).some((name) => name !== "chunked" && name !== "identity");
}

function withTransferEncoding(raw: RawFields, isChunked: boolean): RawFields {
  const lines = editLines(linesOf(raw as GivenHead), {
    "Transfer-Encoding": isChunked ? "chunked" : undefined,
  });
  return (lines.flat() as RawFields).map((item) =>
    typeof item === "string" ? Buffer.from(item, "latin1") : item,
  );
}
