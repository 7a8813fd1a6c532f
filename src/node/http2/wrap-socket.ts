import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { HopzipError } from "../../codec/errors.js";
import { checkSpelling } from "../../codec/spelling.js";
import type { Link } from "../../h2/link.js";
import { HOP_OPTIONS, HOST_OPTIONS, type HopHost, type StreamWatcher } from "../../h2/options.js";
import { Exchanges } from "./exchanges.js";
import { stopSessionTimer, whenSessionTakes } from "./internals.js";
import { links } from "./links.js";
import { type Http2Config, SEND_OPTIONS, type SocketOptions } from "./options.js";
import type { SessionTap } from "./session-tap.js";
import { Transport } from "./transport.js";
import { explain, explainAll, guardAgainstLoss, guardAgainstReset } from "./truncation.js";
import { guardWindows } from "./unread-guard.js";

const WRAP_SOCKET_OPTIONS = { ...HOP_OPTIONS, ...SEND_OPTIONS, ...HOST_OPTIONS };

export interface WrapSocketOptions extends SocketOptions, Pick<HopHost, "role" | "exchange"> {
  /** Whether the connection is encrypted. Default: whether the socket is a TLS socket. */
  secure?: boolean | undefined;
}

/**
 * Runs the hop over a socket, and returns the socket to give an HTTP/2 stack in its place. Under node:http2 it
 * finds each stream's headers by itself; another stack supplies them through `exchange`.
 *
 * @example
 * const createConnection = () => wrapSocket(net.connect(8080), { role: "client" });
 * const session = http2.connect("http://localhost:8080", { createConnection });
 */
export function wrapSocket(socket: Duplex, options: WrapSocketOptions): Socket {
  checkSpelling(options, WRAP_SOCKET_OPTIONS);
  return wrap(socket, options);
}

/** Wraps a socket for a session of `attach` or `connect`. `ownWindow` is the application's stream window, if any. */
export function wrapForSession(
  real: Duplex,
  role: HopHost["role"],
  config: Http2Config & Pick<WrapSocketOptions, "secure">,
  ownWindow: number | undefined,
): Socket {
  const socket = wrap(real, { ...config, role }, (tap, link) => {
    guardWindows(tap, link.received, config, ownWindow);
  });
  config.onLink?.(links.get(socket) as Link);
  return socket;
}

function wrap(
  real: Duplex,
  options: WrapSocketOptions,
  onSession?: (tap: SessionTap, link: Link) => void,
): Socket {
  if (typeof real?.pause !== "function" || typeof real.write !== "function") {
    throw new TypeError("the socket must be a Duplex stream");
  }
  if (links.has(real)) throw new HopzipError("INVALID_OPTION", "the socket is wrapped already");
  let exchanges: Exchanges | undefined;
  const secure = options?.secure ?? ("encrypted" in real && real.encrypted === true);
  const transport = new Transport(real, {
    ...options,
    ...watcherFor(() => exchanges),
    secure,
    exchange: options?.exchange ?? ((streamId) => exchanges?.describe(streamId)),
  });
  const { hop, socket, sender } = transport;
  links.set(real, hop).set(socket, hop);
  whenSessionTakes(socket, (session) => {
    links.set(session, hop);
    const readsRequests = secure || options.policy !== undefined || Boolean(options.share);
    exchanges = new Exchanges(session, options.role === "client", sender, readsRequests);
    const { tap } = exchanges;
    transport.tap = tap;
    guardAgainstLoss(tap, socket);
    const destroy = real.destroy.bind(real);
    // As in `response.end(body, () => socket.destroy())`.
    real.destroy = (error) => {
      if (!error && !transport.isClosed && exchanges) sender.closeNow(exchanges.finishedAhead());
      return destroy(error);
    };
    socket.prependListener("error", () => hop.error && explainAll(tap, hop.error));
    socket.once("close", () => {
      stopSessionTimer(session);
      exchanges?.forgetAll();
    });
    onSession?.(tap, hop);
  });
  return socket;
}

/** There are exchanges only once a node:http2 session has taken the socket. */
function watcherFor(current: () => Exchanges | undefined): StreamWatcher & Pick<HopHost, "onStreamError"> {
  return {
    announcesAtOnce: () => current() !== undefined,
    onStream: (facts) => current()?.note(facts),
    wholeLength: (streamId, frame) => current()?.wholeLength(streamId, frame),
    onPeerReset(streamId, errorCode) {
      const stream = current()?.tap.find(streamId);
      if (stream) guardAgainstReset(stream, errorCode);
    },
    onBodySlice(isShared) {
      const exchanges = current();
      if (exchanges) exchanges.isSliceShared = isShared;
    },
    onStreamError(streamId, error) {
      // Node may count the stream as sent and closed by now, and a bug in a policy must not go unheard.
      if (error.code === "POLICY_FAILED") process.emitWarning(error);
      const stream = current()?.tap.find(streamId);
      if (error.code === "OUTPUT_LIMIT") stream?.destroy(error);
      else if (stream) explain(stream, error);
    },
  };
}
