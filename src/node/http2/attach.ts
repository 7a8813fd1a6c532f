// An attached server waits for each client's greeting before Node starts a session. A client with the extension gets
// a hop. Any other gets Node itself on the real socket, and so costs what it would without hopzip.
import { constants, type Http2SecureServer, type Http2Server, type Http2Session } from "node:http2";
import type { Socket } from "node:net";
import { type TLSSocket, Server as TlsServer } from "node:tls";
import { HopzipError } from "../../codec/errors.js";
import { Timer } from "../../coding/timer.js";
import { HopError } from "../../h2/errors.js";
import { type Greeter, readGreeting } from "./greeting.js";
import {
  type ConnectionListener,
  checkRuntime,
  closesItsSessions,
  isNativeSocket,
  lendWindow,
  settingsOf,
  whenSessionTakes,
  wrapConnectionListener,
} from "./internals.js";
import { links } from "./links.js";
import { type Http2Config, type Http2Options, resolveHttp2Options } from "./options.js";
import { watchSending } from "./send-watchdog.js";
import type { SessionTap } from "./session-tap.js";
import { putBack, StockLink } from "./stock-link.js";
import { guardWindows } from "./unread-guard.js";
import { wrapForSession } from "./wrap-socket.js";

/** A client that is slower than this gets a hop, which serves any client. It may be waiting for our SETTINGS. */
const PATIENCE_MS = 1000;

type Server = (Http2Server | Http2SecureServer) & { readonly timeout?: number };

type SessionCallback = (session: Http2Session) => void;

const attached = new WeakSet<Server>();

/** Offers the extension on each HTTP/2 connection that the server takes from now on. */
export function attachHttp2(server: Http2Server | Http2SecureServer, options: Http2Options = {}): void {
  const config = resolveHttp2Options(options);
  checkRuntime();
  if (attached.has(server)) throw new HopzipError("INVALID_OPTION", "the server is attached already");
  const event = server instanceof TlsServer ? "secureConnection" : "connection";
  wrapConnectionListener(server, event, (startSession) => {
    const doorman = new Doorman(server, config, startSession);
    return (socket) => doorman.admit(socket);
  });
  attached.add(server);
}

class Doorman {
  readonly #server: Server;
  readonly #config: Http2Config;
  readonly #startSession: ConnectionListener;

  constructor(server: Server, config: Http2Config, startSession: ConnectionListener) {
    this.#server = server;
    this.#config = config;
    this.#startSession = startSession;
  }

  admit(socket: Socket): void {
    const server = this.#server;
    const { stallTimeout } = this.#config;
    // Node's own test for a connection that is not HTTP/2.
    const { alpnProtocol } = socket as Partial<TLSSocket>;
    if (alpnProtocol === false || alpnProtocol === "http/1.1") this.#startSession.call(server, socket);
    else if (!isNativeSocket(socket) || links.has(socket)) this.#startHop(socket);
    else {
      // The server's own time-out starts only with the session.
      const patience = Math.min(PATIENCE_MS, stallTimeout, (server.timeout || Infinity) / 4);
      const wasListening = server.listening;
      readGreeting(socket, patience, (greeter, seen) => {
        const session = this.#serve(socket, greeter, seen);
        if (greeter === "late" && session) this.#awaitSettings(session, stallTimeout - patience);
        if (wasListening && !server.listening && closesItsSessions(server)) session?.close();
      });
    }
  }

  #serve(socket: Socket, greeter: Greeter, seen: Buffer): Http2Session | undefined {
    if (greeter === "stock") return this.#startStock(socket, seen);
    socket.unshift(seen);
    return this.#startHop(socket);
  }

  #startHop(real: Socket): Http2Session | undefined {
    const ownWindow = settingsOf(this.#server).initialWindowSize;
    return this.#start(wrapForSession(real, "server", this.#config, ownWindow), ownWindow === undefined);
  }

  #startStock(socket: Socket, seen: Buffer): Http2Session | undefined {
    const config = this.#config;
    const ownWindow = settingsOf(this.#server).initialWindowSize;
    const link = new StockLink(socket, seen, config);
    let tap: SessionTap | undefined;
    links.set(socket, link);
    watchSending(socket, config.sendTimeout, (error) => socket.destroy(error));
    config.onLink?.(link);
    const session = this.#start(socket, config.isWindowGiven && ownWindow === undefined, (started) => {
      links.set(started, link);
      tap = link.watch(started);
      if (config.isWindowGiven) guardWindows(tap, link.received, config, ownWindow);
    });
    // At once, as the socket may have more for the session before the next tick.
    if (tap) putBack(tap, seen);
    return session;
  }

  #start(socket: Socket, setsWindow: boolean, prepare?: SessionCallback): Http2Session | undefined {
    const restore = setsWindow ? lendWindow(this.#server, this.#config.window) : undefined;
    let started: Http2Session | undefined;
    // The application's `session` listeners, which may update the settings, come after this.
    whenSessionTakes(socket, (session) => {
      restore?.();
      started = session;
      prepare?.(session);
    });
    try {
      this.#startSession.call(this.#server, socket);
    } finally {
      restore?.();
    }
    return started;
  }

  #awaitSettings(session: Http2Session, delay: number): void {
    const timer = new Timer(delay, () => {
      const message = `the client sent no whole preface in ${this.#config.stallTimeout} ms`;
      session.destroy(new HopError("PEER_STALLED", message), constants.NGHTTP2_ENHANCE_YOUR_CALM);
    });
    timer.start();
    for (const event of ["remoteSettings", "close"]) session.once(event, () => timer.stop());
  }
}
