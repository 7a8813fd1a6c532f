import type { Call, Caller, Request } from "../messages.js";

/** A connection to the upstream, as the pool sees it. */
export interface Connection {
  /** Whether it carries many requests at once. Otherwise it has no room from `open` until its `onRoom`. */
  readonly isMultiplexed: boolean;
  readonly isIdle: boolean;
  /** Whether the upstream has asked for no requests at all for now. Another connection would fare no better. */
  readonly isPaused?: boolean;
  /** Whether it can take this caller's request now. */
  hasRoomFor(caller: Caller): boolean;
  /**
   * `mayBeStale` says that the upstream may have closed the connection for being idle. Throws for a request that its
   * version of HTTP cannot express.
   */
  open(request: Request, caller: Caller, mayBeStale: boolean): Call;
  /** Takes no more requests, and closes when those in flight are done. */
  retire(): void;
}

export interface ConnectionEvents {
  /** It may have room again. */
  onRoom(connection: Connection): void;
  onClose(connection: Connection): void;
}

const IDEMPOTENT_METHODS = new Set(["GET", "HEAD", "OPTIONS", "TRACE", "PUT", "DELETE"]);

/** Whether it does no harm for the upstream to get the request twice (RFC 9110 section 9.2.2). */
export function isIdempotent({ method }: Request): boolean {
  return IDEMPOTENT_METHODS.has(method);
}
