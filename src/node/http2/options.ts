import { atLeast, checkLimit } from "../../codec/checks.js";
import { HopzipError } from "../../codec/errors.js";
import { DEFAULT_WINDOW, MAX_UINT31 } from "../../h2/frames.js";
import type { Link } from "../../h2/link.js";
import { type HopConfig, type HopOptions, resolveHopOptions } from "../../h2/options.js";
import { UnreadBudget } from "./unread-budget.js";

/** The options of a hop that runs over a socket of Node's. */
export interface SocketOptions extends HopOptions {
  /** Milliseconds for which the socket may take none of our output, before the connection fails. Default: 600,000. */
  sendTimeout?: number | undefined;
}

/** Long, because the system takes more only when its buffer is a third empty, which can be over a megabyte. */
export function resolveSendTimeout({ sendTimeout = 600_000 }: SocketOptions): number {
  return atLeast(1, "sendTimeout", sendTimeout);
}

/** The options of `attach` and `connect` that bear on HTTP/2. */
export interface Http2Options extends SocketOptions {
  /**
   * Each stream's flow-control window, in decoded bytes; the connection's is twice that.
   * Node's own `settings.initialWindowSize` takes precedence. Default: 8 MiB, or a 128th of `maxTotalUnread` if less;
   * a server leaves a stock client Node's own.
   */
  window?: number | undefined;
  /** Bytes that one connection's streams may hold unread, because of `window`. Default: 128 MiB. */
  maxUnread?: number | undefined;
  /** The same for all connections of one server together. Default: 1 GiB. */
  maxTotalUnread?: number | undefined;
  /** Called once for each connection, before anything has been negotiated on it. */
  onLink?(link: Link): void;
}

export interface Http2Config extends HopConfig {
  readonly sendTimeout: number;
  readonly window: number;
  readonly isWindowGiven: boolean;
  readonly maxUnread: number;
  readonly unreadBudget: UnreadBudget;
  readonly onLink: ((link: Link) => void) | undefined;
}

export function resolveHttp2Options(options: Http2Options): Http2Config {
  const { onLink } = options;
  if (onLink !== undefined && typeof onLink !== "function") {
    throw new HopzipError("INVALID_OPTION", "onLink must be a function");
  }
  const maxTotalUnread = atLeast(1, "maxTotalUnread", options.maxTotalUnread ?? 2 ** 30);
  const defaultWindow = Math.max(DEFAULT_WINDOW, Math.min(8 * 2 ** 20, Math.floor(maxTotalUnread / 128)));
  return {
    ...resolveHopOptions(options),
    sendTimeout: resolveSendTimeout(options),
    window: Math.min(atLeast(DEFAULT_WINDOW, "window", options.window ?? defaultWindow), MAX_UINT31),
    isWindowGiven: options.window !== undefined,
    maxUnread: checkLimit("maxUnread", options.maxUnread ?? 128 * 2 ** 20),
    unreadBudget: new UnreadBudget(maxTotalUnread),
    onLink,
  };
}
