import { HopzipError } from "../../codec/errors.js";
import { checkLimit } from "../../codec/options.js";
import { DEFAULT_WINDOW, MAX_UINT31 } from "../../h2/frames.js";
import type { Link } from "../../h2/link.js";
import { atLeast, type HopConfig, type HopOptions, resolveHopOptions } from "../../h2/options.js";
import { UnreadBudget } from "./unread-budget.js";

/** The options of `attach` and `connect` that bear on HTTP/2. */
export interface Http2Options extends HopOptions {
  /**
   * Each stream's flow-control window, in decoded bytes; the connection's is twice that.
   * Node's own `settings.initialWindowSize` takes precedence. Default: 8 MiB.
   */
  window?: number;
  /** Bytes that one connection's streams may hold unread, because of `window`. Default: 128 MiB. */
  maxUnread?: number;
  /** The same for all connections of one server together. Default: 1 GiB. */
  maxTotalUnread?: number;
  /** Called once for each connection, before anything has been negotiated on it. */
  onLink?(link: Link): void;
}

export interface Http2Config extends HopConfig {
  readonly window: number;
  readonly maxUnread: number;
  readonly unreadBudget: UnreadBudget;
  readonly onLink: ((link: Link) => void) | undefined;
}

export function resolveHttp2Options(options: Http2Options): Http2Config {
  const { onLink } = options;
  if (onLink !== undefined && typeof onLink !== "function") {
    throw new HopzipError("INVALID_OPTION", "onLink must be a function");
  }
  return {
    ...resolveHopOptions(options),
    window: Math.min(atLeast(DEFAULT_WINDOW, "window", options.window ?? 8 * 2 ** 20), MAX_UINT31),
    maxUnread: checkLimit("maxUnread", options.maxUnread ?? 128 * 2 ** 20),
    unreadBudget: new UnreadBudget(atLeast(1, "maxTotalUnread", options.maxTotalUnread ?? 2 ** 30)),
    onLink,
  };
}
