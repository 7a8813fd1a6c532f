import { atLeast } from "../../codec/checks.js";
import { callback, limit, type OptionsOf, readOptions, type SettingsOf } from "../../codec/option-table.js";
import { DEFAULT_WINDOW, MAX_UINT31 } from "../../h2/frames.js";
import type { Link } from "../../h2/link.js";
import { HOP_OPTIONS, type HopConfig, type HopOptions, resolveHopOptions } from "../../h2/options.js";
import { UnreadBudget } from "./unread-budget.js";

export const SEND_OPTIONS = {
  /** Milliseconds for which the socket may take none of our output, before the connection fails. Default: 600,000. */
  // Long, because the system takes more only when its buffer is a third empty, which can be over a megabyte.
  sendTimeout: limit(600_000, 1),
};

const LINK_OPTIONS = {
  ...SEND_OPTIONS,
  /** Called once for each connection, before anything has been negotiated on it. */
  onLink: callback<(link: Link) => void>(),
};

const SESSION_OPTIONS = {
  ...LINK_OPTIONS,
  /**
   * Each stream's flow-control window, in decoded bytes; the connection's is twice that.
   * Node's own `settings.initialWindowSize` takes precedence. Default: 8 MiB, or a 128th of `maxTotalUnread` if less;
   * a stock peer gets Node's own.
   */
  window: (given: number | undefined, name: string) =>
    given == null ? undefined : Math.min(atLeast(DEFAULT_WINDOW, name, given), MAX_UINT31),
  /** Bytes that one connection's streams may hold unread, because of `window`. Default: 128 MiB. */
  maxUnread: limit(128 * 2 ** 20),
  /** The same for all connections of one server together. Default: 1 GiB. */
  maxTotalUnread: limit(2 ** 30, 1),
};

/** For a connection whose library sets the flow-control windows itself. */
export const CLIENT_SOCKET_OPTIONS = { ...HOP_OPTIONS, ...LINK_OPTIONS };
export const HTTP2_OPTIONS = { ...HOP_OPTIONS, ...SESSION_OPTIONS };

/** The options of a hop that runs over a socket of Node's. */
export interface SocketOptions extends HopOptions, OptionsOf<typeof SEND_OPTIONS> {}

/** The options of `attach` and `connect` that bear on HTTP/2. */
export interface Http2Options extends HopOptions, OptionsOf<typeof SESSION_OPTIONS> {}

export interface Http2Config extends HopConfig, SettingsOf<typeof SESSION_OPTIONS> {
  readonly window: number;
  readonly isWindowGiven: boolean;
  readonly unreadBudget: UnreadBudget;
  /** Whether a body that breaks off ends as it does in Node, rather than with TRUNCATED. */
  readonly keepsNodeEndings?: boolean | undefined;
}

export function resolveHttp2Options(options: Http2Options): Http2Config {
  const settings = readOptions(SESSION_OPTIONS, options);
  const { window, maxTotalUnread } = settings;
  return Object.assign(resolveHopOptions(options), settings, {
    window: window ?? Math.max(DEFAULT_WINDOW, Math.min(8 * 2 ** 20, Math.floor(maxTotalUnread / 128))),
    isWindowGiven: window !== undefined,
    unreadBudget: new UnreadBudget(maxTotalUnread),
  });
}
