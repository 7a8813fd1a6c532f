import type { Http2Session, Http2Stream } from "node:http2";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { HopzipError } from "../../codec/errors.js";
import type { Link } from "../../h2/link.js";
import type { HopHost } from "../../h2/options.js";
import { Exchanges } from "./exchanges.js";
import { stopSessionTimer, whenSessionTakes } from "./internals.js";
import type { Http2Config, SocketOptions } from "./options.js";
import { Transport } from "./transport.js";
import { TruncationGuard } from "./truncation.js";
import { UnreadGuard } from "./unread-guard.js";
import { widenConnectionWindow } from "./windows.js";

export interface WrapSocketOptions extends SocketOptions, Pick<HopHost, "role" | "exchange"> {
  /** Whether the connection is encrypted. Default: whether the socket is a TLS socket. */
  secure?: boolean | undefined;
}

const links = new WeakMap<object, Link>();

/**
 * Runs the hop over a socket, and returns the socket to give an HTTP/2 stack in its place. Under node:http2 it
 * finds each stream's headers by itself; another stack supplies them through `exchange`.
 *
 * @example
 * const createConnection = () => wrapSocket(net.connect(8080), { role: "client" });
 * const session = http2.connect("http://localhost:8080", { createConnection });
 */
export function wrapSocket(socket: Duplex, options: WrapSocketOptions): Socket {
  return wrap(socket, options);
}

/**
 * The coding of the connection under a session, a stream or a wrapped socket, if hopzip is on it.
 *
 * @example
 * session.on("close", () => console.log(linkOf(session).received));
 */
export function linkOf(subject: Http2Session | Http2Stream | Duplex): Link | undefined {
  const { session } = subject as Partial<Http2Stream>;
  return links.get(subject) ?? (session && links.get(session));
}

/** Wraps a socket for a session of `attach` or `connect`. `ownWindow` is the application's stream window, if any. */
export function wrapForSession(
  real: Duplex,
  role: HopHost["role"],
  config: Http2Config & Pick<WrapSocketOptions, "secure">,
  ownWindow: number | undefined,
): Socket {
  const socket = wrap(real, { ...config, role }, (transport, session, exchanges) => {
    widenConnectionWindow(session, Math.max(config.window, ownWindow ?? 0));
    const guard = new UnreadGuard(session, transport.hop.received, exchanges, config, ownWindow);
    transport.onRead = () => guard.check();
  });
  config.onLink?.(links.get(socket) as Link);
  return socket;
}

function wrap(
  real: Duplex,
  options: WrapSocketOptions,
  onSession?: (transport: Transport, session: Http2Session, exchanges: Exchanges) => void,
): Socket {
  if (typeof real?.pause !== "function" || typeof real.write !== "function") {
    throw new TypeError("the socket must be a Duplex stream");
  }
  if (links.has(real)) throw new HopzipError("INVALID_OPTION", "the socket is wrapped already");
  let exchanges: Exchanges | undefined;
  let truncation: TruncationGuard | undefined;
  const secure = options?.secure ?? ("encrypted" in real && real.encrypted === true);
  const transport = new Transport(real, {
    ...options,
    secure,
    exchange: options?.exchange ?? ((streamId) => exchanges?.describe(streamId)),
    onStream: (facts) => exchanges?.note(facts),
    onPeerReset: (streamId, errorCode) => truncation?.onPeerReset(streamId, errorCode),
    onBodySlice(isShared) {
      if (exchanges) exchanges.copier.isSliceShared = isShared;
    },
    onStreamError(streamId, error) {
      // Node may count the stream as sent and closed by now, and a bug in a policy must not go unheard.
      if (error.code === "POLICY_FAILED") process.emitWarning(error);
      exchanges?.explain(streamId, error);
    },
  });
  const { hop, socket, sender } = transport;
  links.set(real, hop).set(socket, hop);
  whenSessionTakes(socket, (session) => {
    links.set(session, hop);
    const readsRequests = secure || options.policy !== undefined;
    exchanges = new Exchanges(session, options.role === "client", sender, readsRequests);
    truncation = new TruncationGuard(session, socket, exchanges);
    socket.on("error", () => hop.error && exchanges?.explainAll(hop.error));
    session.once("close", () => stopSessionTimer(session));
    onSession?.(transport, session, exchanges);
  });
  return socket;
}
