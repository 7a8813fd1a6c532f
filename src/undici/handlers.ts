// undici has two kinds of handler. The legacy kind gets raw headers and pauses by returning false; undici 6 and the
// fetch of Node 20 to 24 use it. The current kind gets a controller; undici 8 and Node 26 know no other. hopzip is
// written for the current kind, and the adapters in legacy.ts let any fetch work with any undici.
import type { Duplex } from "node:stream";

export type ParsedFields = Record<string, string | string[] | undefined>;
/** Names and values in turn. */
export type RawFields = (Buffer | string)[];

export interface Controller {
  readonly aborted: boolean;
  readonly paused: boolean;
  readonly reason: Error | null;
  /** On HTTP/2, undici 8 has only the parsed form, and so has undici 7 for trailers. */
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
  onResponseError?(controller: Controller | null, error: Error): void;
}

export interface LegacyHandler extends Progress {
  onConnect(abort: (reason: Error) => void, context: unknown): void;
  onUpgrade?(status: number, headers: RawFields | null, socket: Duplex): void;
  onHeaders?(status: number, headers: RawFields, resume: () => void, statusText?: string): boolean;
  onData?(chunk: Buffer): boolean;
  onComplete?(trailers: RawFields | ParsedFields | null): void;
  onError(error: Error): void;
}

export function isCurrent(handler: object): handler is Handler {
  return Boolean((handler as Partial<Handler>).onRequestStart);
}

/** undici's own check, which it cannot make on a handler that we have wrapped. */
export function isWellFormed(
  given: unknown,
  isUpgrade: boolean,
  major: number,
): given is Handler | LegacyHandler {
  if (typeof given !== "object" || given === null) return false;
  const handler = given as Record<string, unknown>;
  const has = (name: string): boolean => typeof handler[name] === "function";
  const mayHave = (name: string): boolean => handler[name] === undefined || has(name);
  if (!isCurrent(given)) {
    const takesResponse = isUpgrade
      ? has("onUpgrade")
      : has("onHeaders") && has("onData") && has("onComplete");
    return has("onConnect") && has("onError") && takesResponse && mayHave("onBodySent");
  }
  if (major < 8) return true;
  const takesResponse = isUpgrade
    ? has("onRequestUpgrade")
    : has("onResponseStart") && has("onResponseData") && has("onResponseEnd");
  return (
    has("onRequestStart") &&
    has("onResponseError") &&
    takesResponse &&
    mayHave("onBodySent") &&
    mayHave("onRequestSent")
  );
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
