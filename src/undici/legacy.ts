// Translates between undici's two kinds of handler, in both directions.
import type { Duplex } from "node:stream";
import { linesOf } from "../http/lines.js";
import {
  type Controller,
  type Handler,
  HandlerLink,
  type LegacyHandler,
  type ParsedFields,
  type RawFields,
  RequestControl,
} from "./handlers.js";

/** Serves a caller whose handler is of the legacy kind. */
export class LegacyCaller extends HandlerLink<LegacyHandler> implements Handler {
  readonly #keepsTrailerObject: boolean;

  /** undici 7 gives such a handler the trailers of HTTP/2 as an object. With `keepsTrailerObject`, so do we. */
  constructor(next: LegacyHandler, keepsTrailerObject: boolean) {
    super(next);
    this.#keepsTrailerObject = keepsTrailerObject;
  }

  onRequestStart(controller: Controller, context: unknown): void {
    this.next.onConnect((reason) => controller.abort(reason), context);
  }

  onRequestUpgrade(controller: Controller, status: number, _headers: ParsedFields, socket: Duplex): void {
    this.next.onUpgrade?.(status, toRaw(controller.rawHeaders), socket);
  }

  onResponseStart(controller: Controller, status: number, _headers: ParsedFields, text?: string): void {
    const wantsMore = this.next.onHeaders?.(
      status,
      toRaw(controller.rawHeaders),
      () => controller.resume(),
      text,
    );
    // The fetch of Node 24 answers false to an interim response, and never resumes.
    if (wantsMore === false && status >= 200) controller.pause();
  }

  onResponseData(controller: Controller, chunk: Buffer): void {
    if (this.next.onData?.(chunk) === false) controller.pause();
  }

  onResponseEnd({ rawTrailers }: Controller): void {
    const isObject = this.#keepsTrailerObject && rawTrailers && !Array.isArray(rawTrailers);
    this.next.onComplete?.(isObject ? readableAsList(rawTrailers) : toRaw(rawTrailers));
  }

  onResponseError(_controller: Controller | null, error: Error): void {
    this.next.onError(error);
  }
}

/** Takes the calls of an undici that makes the legacy ones. */
export class LegacyDispatch extends HandlerLink<Handler> implements LegacyHandler {
  readonly #parse: (raw: RawFields) => ParsedFields;
  #control = new RequestControl();
  #hasFailed = false;

  constructor(next: Handler, parse: (raw: RawFields) => ParsedFields) {
    super(next);
    this.#parse = parse;
  }

  onConnect(abort: (reason: Error) => void, context: unknown): void {
    this.#control = new RequestControl();
    this.#control.onAbort = abort;
    this.next.onRequestStart(this.#control, context);
  }

  onUpgrade(status: number, headers: RawFields | null, socket: Duplex): void {
    this.#control.rawHeaders = headers;
    this.next.onRequestUpgrade?.(this.#control, status, this.#parse(headers ?? []), socket);
  }

  onHeaders(status: number, headers: RawFields, resume: () => void, statusText?: string): boolean {
    this.#control.rawHeaders = headers;
    // Only HTTP/2 has no status text.
    this.#control.onResume = statusText ? resume : () => setImmediate(this.#resumeIfWanted, resume);
    this.next.onResponseStart?.(this.#control, status, this.#parse(headers), statusText);
    return !this.#control.paused;
  }

  onData(chunk: Buffer): boolean {
    this.next.onResponseData?.(this.#control, chunk);
    return this.#wantsData;
  }

  onComplete(trailers: RawFields | ParsedFields | null): void {
    this.#control.rawTrailers = trailers;
    this.next.onResponseEnd?.(
      this.#control,
      Array.isArray(trailers) ? this.#parse(trailers) : { ...trailers },
    );
  }

  onError(error: Error): void {
    this.#hasFailed = true;
    this.next.onResponseError?.(this.#control, error);
  }

  get #wantsData(): boolean {
    return !this.#control.paused && !this.#hasFailed;
  }

  /** undici 6 throws an uncaught error if an HTTP/2 stream is resumed and aborted in one turn. */
  readonly #resumeIfWanted = (resume: () => void): void => {
    if (this.#wantsData) resume();
  };
}

function toRaw(fields: Controller["rawHeaders"]): RawFields {
  if (Array.isArray(fields)) return fields;
  // A line for each value: a legacy fetch would join a list of cookies into one.
  const lines = linesOf(fields ?? {}).flatMap(([name, values = []]) =>
    [values].flat().flatMap((value) => [name, String(value)]),
  );
  return lines.map((text) => Buffer.from(text, "latin1"));
}

/** undici 7's own `request` reads the object by index, and would find no trailers. The indexes are not enumerable. */
function readableAsList(trailers: ParsedFields): ParsedFields {
  if ("length" in trailers) return trailers;
  const raw = toRaw(trailers);
  for (const [index, value] of raw.entries()) Object.defineProperty(trailers, index, { value });
  return Object.defineProperty(trailers, "length", { value: raw.length });
}
