// undici has two kinds of handler. The legacy kind gets raw headers and pauses by returning false; undici 6 and the
// fetch of Node 20 to 24 use it. The current kind gets a controller; undici 8 and Node 26 know no other. hopzip is
// written for the current kind, and the adapters here let any fetch work with any undici.
import type { Duplex } from "node:stream";

export type ParsedFields = Record<string, string | string[] | undefined>;
/** Names and values in turn. */
export type RawFields = (Buffer | string)[];

export interface Controller {
  readonly aborted: boolean;
  readonly paused: boolean;
  readonly reason: Error | null;
  /** On HTTP/2, undici 8 has only the parsed form. */
  rawHeaders?: RawFields | ParsedFields | null | undefined;
  rawTrailers?: RawFields | ParsedFields | null | undefined;
  abort(reason: Error): void;
  pause(): void;
  resume(): void;
}

/** The same in both kinds. */
interface Progress {
  onBodySent?(chunk: unknown): void;
  onRequestSent?(): void;
  onResponseStarted?(): void;
}

export interface Handler extends Progress {
  onRequestStart(controller: Controller, context: unknown): void;
  onRequestUpgrade?(controller: Controller, status: number, headers: ParsedFields, socket: Duplex): void;
  onResponseStart?(controller: Controller, status: number, headers: ParsedFields, statusText?: string): void;
  onResponseData?(controller: Controller, chunk: Buffer): void;
  onResponseEnd?(controller: Controller, trailers: ParsedFields): void;
  /** A request that never started may have no controller. */
  onResponseError(controller: Controller | null, error: Error): void;
}

export interface LegacyHandler extends Progress {
  onConnect(abort: (reason: Error) => void, context: unknown): void;
  onUpgrade?(status: number, headers: RawFields | null, socket: Duplex): void;
  onHeaders?(status: number, headers: RawFields, resume: () => void, statusText?: string): boolean;
  onData?(chunk: Buffer): boolean;
  onComplete?(trailers: RawFields | null): void;
  onError(error: Error): void;
}

/** Passes the progress of a request on to the next handler. */
export class HandlerLink<Next extends Progress> implements Progress {
  constructor(protected readonly next: Next) {}

  onBodySent(chunk: unknown): void {
    this.next.onBodySent?.(chunk);
  }

  onRequestSent(): void {
    this.next.onRequestSent?.();
  }

  onResponseStarted(): void {
    this.next.onResponseStarted?.();
  }
}

/** What a controller does, apart from the request that it acts on. */
export class RequestControl implements Controller {
  aborted = false;
  paused = false;
  reason: Error | null = null;
  rawHeaders: Controller["rawHeaders"] = null;
  rawTrailers: Controller["rawTrailers"] = null;
  onPause: (() => void) | undefined;
  onResume: (() => void) | undefined;
  onAbort: ((reason: Error) => void) | undefined;

  abort(reason: Error): void {
    if (this.aborted) return;
    this.aborted = true;
    this.reason = reason;
    this.onAbort?.(reason);
  }

  pause(): void {
    this.paused = true;
    this.onPause?.();
  }

  resume(): void {
    if (!this.paused) return;
    this.paused = false;
    this.onResume?.();
  }
}

/** Serves a caller whose handler is of the legacy kind. */
export class LegacyCaller extends HandlerLink<LegacyHandler> implements Handler {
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

  onResponseEnd(controller: Controller): void {
    this.next.onComplete?.(toRaw(controller.rawTrailers));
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

  onComplete(trailers: RawFields | null): void {
    this.#control.rawTrailers = trailers;
    this.next.onResponseEnd?.(this.#control, this.#parse(trailers ?? []));
  }

  onError(error: Error): void {
    this.#hasFailed = true;
    this.next.onResponseError(this.#control, error);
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
  const lines = Object.entries(fields ?? {}).flatMap(([name, values = []]) =>
    [values].flat().flatMap((value) => [name, String(value)]),
  );
  return lines.map((text) => Buffer.from(text, "latin1"));
}
