// An attached server reads each client's first SETTINGS frame before Node starts a session. A client with the
// extension gets a hop. Any other gets Node itself on the real socket, and so costs what it would without hopzip.
import { constants, type Http2SecureServer, type Http2Server, type Http2Session } from "node:http2";
import type { Socket } from "node:net";
import { type TLSSocket, Server as TlsServer } from "node:tls";
import { HopzipError } from "../../codec/errors.js";
import { Timer } from "../../coding/timer.js";
import { HopError } from "../../h2/errors.js";
import { type ClientKind, createPrefaceReader } from "../../h2/preface.js";
import { probeHttp2 } from "../internals/http2/probe.js";
import {
  type ConnectionListener,
  sessionsOf,
  settingsOf,
  withSessionMemory,
  wrapConnectionListener,
} from "../internals/http2/server.js";
import { isNativeSocket } from "../internals/http2/socket.js";
import { links } from "./links.js";
import { type Http2Config, type Http2Options, resolveHttp2Options } from "./options.js";
import { watchSending } from "./sender.js";
import { StockLink } from "./stock-link.js";
import { wrapForSession } from "./wrap-socket.js";

/** A client that is slower than this gets a hop, which serves any client. It may be waiting for our SETTINGS. */
const PREFACE_TIMEOUT = 1000;
/**
 * A hop takes responses a batch at a time, so they wait in the session for longer. Node's default of 10 would refuse
 * the requests that come meanwhile. It also holds a session to about 16,000 streams, so we keep that limit ourselves.
 */
const SESSION_MEGABYTES = 128;
const MAX_OPEN_STREAMS = 16_000;

type Server = (Http2Server | Http2SecureServer) & { readonly timeout?: number };

const attached = new WeakSet<Server>();

/** Offers the extension on each HTTP/2 connection that the server takes from now on. */
export function attachHttp2(server: Server, options: Http2Options = {}): void {
  attachWithConfig(server, resolveHttp2Options(options));
}

export function attachWithConfig(server: Server, config: Http2Config): void {
  probeHttp2();
  if (attached.has(server)) throw new HopzipError("INVALID_OPTION", "the server is attached already");
  wrapConnectionListener(
    server,
    server instanceof TlsServer ? "secureConnection" : "connection",
    (original) => {
      const acceptor = new ConnectionAcceptor(server, config, original);
      return (socket) => acceptor.accept(socket);
    },
  );
  attached.add(server);
}

class ConnectionAcceptor {
  constructor(
    private readonly server: Server,
    private readonly config: Http2Config,
    private readonly startSession: ConnectionListener,
  ) {}

  accept(socket: Socket): void {
    const { server, config } = this;
    // Node's own test for a connection that is not HTTP/2.
    const { alpnProtocol } = socket as Partial<TLSSocket>;
    if (alpnProtocol === false || alpnProtocol === "http/1.1") this.startSession.call(server, socket);
    else if (!isNativeSocket(socket) || links.has(socket)) this.#startHop(socket);
    else {
      // The server's own time-out starts only with the session.
      const timeout = Math.min(PREFACE_TIMEOUT, config.stallTimeout, (server.timeout || Infinity) / 4);
      const wasListening = server.listening;
      readPreface(socket, timeout, (kind, seen) => {
        if (kind !== "stock") socket.unshift(seen);
        const session = kind === "stock" ? this.#startStock(socket, seen) : this.#startHop(socket);
        if (kind === undefined && session) this.#awaitSettings(session, config.stallTimeout - timeout);
        if (wasListening && !server.listening && sessionsOf(server)) session?.close();
      });
    }
  }

  #startHop(real: Socket): Http2Session | undefined {
    const ownWindow = settingsOf(this.server).initialWindowSize;
    return withSessionMemory(this.server, SESSION_MEGABYTES, (isRaised) => {
      const config = { ...this.config, maxOpenStreams: isRaised ? MAX_OPEN_STREAMS : Infinity };
      return this.#start(wrapForSession(real, "server", config, ownWindow), ownWindow === undefined);
    });
  }

  #startStock(socket: Socket, seen: Buffer): Http2Session | undefined {
    const { config } = this;
    const ownWindow = settingsOf(this.server).initialWindowSize;
    const link = new StockLink(socket, seen, config);
    links.set(socket, link);
    watchSending(socket, config.sendTimeout, (error) => socket.destroy(error));
    config.onLink?.(link);
    const session = this.#start(socket, config.isWindowGiven && ownWindow === undefined, (started) => {
      links.set(started, link);
      link.watch(started, ownWindow);
    });
    // At once, as the socket may have more for the session before the next tick.
    link.putBack(seen);
    return session;
  }

  #start(
    socket: Socket,
    setsWindow: boolean,
    prepare?: (session: Http2Session) => void,
  ): Http2Session | undefined {
    const { server } = this;
    const overrideInitialWindow = (initialWindowSize: number | undefined): void => {
      if (setsWindow) server.updateSettings({ initialWindowSize });
    };
    let started: Http2Session | undefined;
    // It comes before the application's listeners, which may update the settings too.
    const onSession = (session: Http2Session): void => {
      overrideInitialWindow(undefined);
      started = session;
      prepare?.(session);
    };
    overrideInitialWindow(this.config.window);
    server.prependOnceListener("session", onSession);
    try {
      this.startSession.call(server, socket);
    } finally {
      server.off("session", onSession);
      if (started === undefined) overrideInitialWindow(undefined);
    }
    return started;
  }

  #awaitSettings(session: Http2Session, delay: number): void {
    const timer = new Timer(delay, () => {
      const message = `the client sent no whole preface in ${this.config.stallTimeout} ms`;
      session.destroy(new HopError("PEER_STALLED", message), constants.NGHTTP2_ENHANCE_YOUR_CALM);
    });
    timer.start();
    for (const event of ["remoteSettings", "close"]) session.once(event, () => timer.stop());
  }
}

/** Reads until it knows the client's kind, or for `timeout` milliseconds. `seen` is all that it took. */
function readPreface(
  socket: Socket,
  timeout: number,
  done: (kind: ClientKind | undefined, seen: Buffer) => void,
): void {
  const chunks: Buffer[] = [];
  const read = createPrefaceReader();
  const timer = setTimeout(() => conclude(undefined), timeout).unref();
  const onData = (chunk: Buffer): void => {
    chunks.push(chunk);
    const kind = read(chunk);
    if (kind !== undefined) conclude(kind);
  };
  const onEnd = (): void => conclude("stock");
  // There is no session yet to fail. The socket closes by itself.
  const onError = (): void => {};
  const onClose = (): void => clearTimeout(timer);

  function conclude(kind: ClientKind | undefined): void {
    clearTimeout(timer);
    if (socket.destroyed) return;
    socket.off("data", onData).off("end", onEnd).off("error", onError).off("close", onClose).pause();
    // Node would read what is left in the socket's buffer later than what it reads of the socket itself.
    if (kind === "stock") for (let chunk = socket.read(); chunk; chunk = socket.read()) chunks.push(chunk);
    done(kind, Buffer.concat(chunks));
  }

  socket.on("data", onData).on("end", onEnd).on("error", onError).on("close", onClose).resume();
}
