import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { HopzipError } from "../../codec/errors.js";
import { checkSpelling } from "../../codec/spelling.js";
import type { Hop } from "../../h2/hop.js";
import type { Link } from "../../h2/link.js";
import { HOP_OPTIONS, HOST_OPTIONS, type HopHost } from "../../h2/options.js";
import { probeHttp2 } from "../internals/http2/probe.js";
import type { SessionTap } from "../internals/http2/session.js";
import { beforeDestroy, whenSessionTakes } from "../internals/http2/socket.js";
import { Exchanges } from "./exchanges.js";
import { links } from "./links.js";
import { type Http2Config, SEND_OPTIONS, type SocketOptions } from "./options.js";
import { Transport } from "./transport.js";
import { explain, explainAll, guardAgainstLoss } from "./truncation.js";
import { guardWindows } from "./windows.js";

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
  config: Http2Config & Pick<WrapSocketOptions, "secure"> & { maxOpenStreams?: number },
  ownWindow: number | undefined,
): Socket {
  const socket = wrap(real, { ...config, role }, (tap, hop) => {
    tap.maxOpenStreams = config.maxOpenStreams ?? Infinity;
    const guard = (isLate: boolean): void => guardWindows(tap, hop.received, config, ownWindow, isLate);
    if (role === "server" || config.isWindowGiven) guard(false);
    // A stock server keeps Node's windows: with wide ones, a client that hangs up can crash its `respondWithFile`.
    // The server's offer comes before it acknowledges our settings.
    else tap.session.once("localSettings", () => hop.peerHasExtension && guard(true));
  });
  config.onLink?.(links.get(socket) as Link);
  return socket;
}

function wrap(
  real: Duplex,
  options: WrapSocketOptions & Pick<Http2Config, "keepsNodeEndings">,
  onSession?: (tap: SessionTap, hop: Hop) => void,
): Socket {
  if (typeof real?.pause !== "function" || typeof real.write !== "function") {
    throw new TypeError("the socket must be a Duplex stream");
  }
  if (links.has(real)) throw new HopzipError("INVALID_OPTION", "the socket is wrapped already");
  probeHttp2();
  // There are exchanges only once a node:http2 session has taken the socket.
  let exchanges: Exchanges | undefined;
  const keepsNodeEndings = options?.keepsNodeEndings === true;
  const secure = options?.secure ?? ("encrypted" in real && real.encrypted === true);
  const transport = new Transport(real, {
    ...options,
    secure,
    exchange: options?.exchange ?? ((streamId) => exchanges?.describe(streamId)),
    onStreamError(streamId, error) {
      // Node may count the stream as sent and closed by now, and a bug in a policy must not go unheard.
      if (error.code === "POLICY_FAILED") process.emitWarning(error);
      const stream = exchanges?.tap.find(streamId);
      if (error.code === "OUTPUT_LIMIT") stream?.destroy(error);
      else if (stream) explain(stream, error);
    },
  });
  const { hop, socket, sender } = transport;
  links.set(real, hop).set(socket, hop);
  whenSessionTakes(socket, (session) => {
    links.set(session, hop);
    // The rule on secrets, a policy and a share key all depend on the headers.
    const keepsHeaders = secure || options.policy !== undefined || Boolean(options.share);
    const taken = new Exchanges(session, sender, options.role === "client", keepsHeaders, keepsNodeEndings);
    const { tap } = taken;
    exchanges = taken;
    transport.tap = tap;
    hop.watchStreams(taken);
    const onLost = (): void => {
      // Node leaves a closed session's timer running, which would hold all of the connection until it is due.
      session.setTimeout(0);
      if (!keepsNodeEndings) guardAgainstLoss(tap);
    };
    tap.beforeDestroy(onLost);
    socket.prependListener("close", onLost);
    // After Node's own listener, which destroys the streams.
    socket.once("close", () => process.nextTick(() => taken.forgetAll()));
    socket.prependListener("error", () => hop.error && explainAll(tap, hop.error));
    // As in `response.end(body, () => socket.destroy())`.
    beforeDestroy(real, (error) => error || transport.isClosed || sender.closeNow(taken.finishedAhead()));
    onSession?.(tap, hop);
  });
  return socket;
}
