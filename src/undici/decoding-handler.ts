// Takes the transfer codings off an HTTP/1.1 response, between undici and its caller. One coded chunk can hold a
// thousand plain ones, so the caller's pause has to stop the decoder and not only the socket. The caller therefore
// gets a controller of ours, and undici may be done with a response well before the caller is.
import type { Duplex } from "node:stream";
import { BodyDecompressor } from "../body/decoder.js";
import type { Coding } from "../coding/codings.js";
import { readTransferEncoding, responseHasBody } from "../h1/transfer-codings.js";
import { parseList } from "../http/list.js";
import { type Controller, type Handler, HandlerLink, type ParsedFields, RequestControl } from "./handlers.js";

/** A step makes at most 64 KiB, so these take about a millisecond before other connections get their turn. */
const STEPS_PER_TURN = 8;

export interface ResponseRules {
  readonly accept: readonly Coding[];
  readonly maxResponseLength: number;
  /** undici's own limit, which would otherwise count only the coded bytes. */
  readonly maxResponseSize: number;
  readonly errors: typeof import("undici").errors;
}

export class DecodingHandler extends HandlerLink<Handler> implements Handler {
  readonly #method: string;
  readonly #rules: ResponseRules;
  #source!: Controller;
  #control: RequestControl | undefined;
  /** Present from the head of a coded response until the caller has had its end or an error. */
  #decoder: BodyDecompressor | undefined;
  readonly #backlog: Iterator<Uint8Array>[] = [];
  /** Present once undici has read the whole response. */
  #trailers: ParsedFields | undefined;
  #bodyBytes = 0;
  #steps = 0;
  #isPumping = false;
  #isSettled = false;

  constructor(next: Handler, method: string, rules: ResponseRules) {
    super(next);
    this.#method = method;
    this.#rules = rules;
  }

  onRequestStart(source: Controller, context: unknown): void {
    const control = new RequestControl();
    control.onPause = () => source.pause();
    control.onResume = () => (this.#decoder ? this.#pump() : source.resume());
    control.onAbort = (reason) => this.#fail(reason);
    this.#source = source;
    this.#control = control;
    this.next.onRequestStart(control, context);
  }

  onRequestUpgrade(source: Controller, status: number, headers: ParsedFields, socket: Duplex): void {
    this.next.onRequestUpgrade?.(this.#follow(source), status, headers, socket);
  }

  onResponseStart(source: Controller, status: number, headers: ParsedFields, statusText?: string): void {
    const control = this.#follow(source);
    if (responseHasBody(this.#method, status) && namesCoding(headers["transfer-encoding"])) {
      try {
        this.#startDecoding(control, headers);
      } catch (error) {
        control.abort(error as Error);
        return;
      }
    }
    this.next.onResponseStart?.(control, status, headers, statusText);
  }

  onResponseData(_source: Controller, chunk: Buffer): void {
    if (this.#decoder) this.#enqueue(this.#decoder.write(chunk));
    else if (!this.#isSettled) this.next.onResponseData?.(this.#control as Controller, chunk);
  }

  onResponseEnd(source: Controller, trailers: ParsedFields): void {
    (this.#control as Controller).rawTrailers = source.rawTrailers;
    this.#trailers = trailers;
    if (this.#decoder) this.#enqueue(this.#decoder.finish());
    else if (!this.#isSettled) this.next.onResponseEnd?.(this.#control as Controller, trailers);
  }

  onResponseError(source: Controller | null, error: Error): void {
    if (this.#isSettled) return;
    this.#isSettled = true;
    this.#stopDecoding();
    this.next.onResponseError(this.#control ?? source, error);
  }

  #follow(source: Controller): RequestControl {
    const control = this.#control as RequestControl;
    control.rawHeaders = source.rawHeaders;
    return control;
  }

  #startDecoding(control: Controller, headers: ParsedFields): void {
    const { accept, maxResponseLength } = this.#rules;
    const transferEncoding = String(headers["transfer-encoding"]);
    const hasContentLength = headers["content-length"] !== undefined;
    const framing = { kind: "response", version: "1.1", transferEncoding, hasContentLength } as const;
    const { layers, chunked } = readTransferEncoding(framing, accept);
    this.#decoder = new BodyDecompressor(layers, maxResponseLength);

    // The fields must describe what the caller gets, or code that passes them on would mislabel a plain body.
    const raw = Array.isArray(control.rawHeaders) ? control.rawHeaders : [];
    const kept = raw.filter((_, at) => String(raw[at - (at % 2)]).toLowerCase() !== "transfer-encoding");
    control.rawHeaders = chunked ? [...kept, Buffer.from("Transfer-Encoding"), Buffer.from("chunked")] : kept;
    if (chunked) headers["transfer-encoding"] = "chunked";
    else delete headers["transfer-encoding"];
  }

  #enqueue(pieces: Iterator<Uint8Array>): void {
    this.#backlog.push(pieces);
    this.#pump();
    if (this.#backlog.length > 0) this.#source.pause();
  }

  #pump(): void {
    if (this.#isPumping) return;
    const control = this.#control as Controller;
    this.#isPumping = true;
    try {
      while (this.#backlog.length > 0 && !control.paused) {
        if (this.#steps >= STEPS_PER_TURN) return void setImmediate(this.#takeTurn);
        this.#step(control);
      }
      if (this.#decoder && this.#trailers && this.#backlog.length === 0) {
        this.#stopDecoding();
        this.next.onResponseEnd?.(control, this.#trailers);
      }
    } catch (error) {
      // fetch misses an error that comes in the same turn as the head, and would wait for ever.
      setImmediate(() => {
        control.abort(error as Error);
        this.onResponseError(control, error as Error);
      });
      return;
    }
    this.#isPumping = false;
    if (this.#decoder && !control.paused) this.#source.resume();
  }

  readonly #takeTurn = (): void => {
    this.#steps = 0;
    this.#isPumping = false;
    this.#pump();
  };

  #step(control: Controller): void {
    const { done, value: piece } = (this.#backlog[0] as Iterator<Uint8Array, undefined>).next();
    if (done) return void this.#backlog.shift();
    this.#steps++;
    this.#bodyBytes += piece.length;
    if (this.#bodyBytes > this.#rules.maxResponseSize)
      throw new this.#rules.errors.ResponseExceededMaxSizeError();
    if (piece.length > 0)
      this.next.onResponseData?.(control, Buffer.from(piece.buffer, piece.byteOffset, piece.length));
  }

  #fail(reason: Error | undefined): void {
    const error = reason ?? new this.#rules.errors.RequestAbortedError();
    this.#source.abort(error);
    // undici ignores an abort once it has read the whole response, but the caller still waits for the rest.
    if (this.#decoder) this.onResponseError(this.#source, error);
  }

  #stopDecoding(): void {
    this.#backlog.length = 0;
    this.#decoder?.dispose();
    this.#decoder = undefined;
  }
}

/** Any other Transfer-Encoding is undici's business, however odd. */
function namesCoding(field: string | string[] | undefined): boolean {
  if (field === undefined || field === "chunked") return false;
  return parseList(field).some((name) => name !== "chunked" && name !== "identity");
}
