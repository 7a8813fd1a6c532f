import http from "node:http";
import http2 from "node:http2";
import net, { type Socket } from "node:net";
import tls from "node:tls";
import { MAX_DELAY } from "../coding/timer.js";
import { PREFACE } from "../h2/frames.js";
import { endAndLinger } from "../node/http1/connection.js";
import { answerHalfClosedClients, keepPaused } from "../node/internals/proxy.js";

/** The preface's first line, which no HTTP/1.1 request begins with. */
const HTTP2_LINE = PREFACE.subarray(0, 16);

export const DEFAULT_HEAD_TIMEOUT = 60_000;

/** Longer than the 60 s after which load balancers commonly drop an idle connection, so that they close first. */
export const DEFAULT_KEEP_ALIVE_TIMEOUT = 75_000;

/** node:http adds a second to its keep-alive time, which must still fit a timer. */
const LONGEST_KEEP_ALIVE = MAX_DELAY - 1000;

interface HybridServerOptions {
  /** Listen on TLS: the options of `tls.createServer`, at least `cert` and `key`. */
  tls?: tls.TlsOptions | undefined;
  /** For the TLS handshake, for the first bytes, for HTTP/2's preface, and for each HTTP/1.1 head. */
  headTimeout?: number;
  /** A connection that has carried nothing for this long is closed, once its streams have ended. */
  keepAliveTimeout?: number;
  /** Further connections are closed at once. */
  maxClients?: number;
  http1?: http.ServerOptions;
  http2?: http2.ServerOptions;
}

/**
 * HTTP/1.1 and HTTP/2 on one port: by ALPN on TLS, and otherwise by the HTTP/2 preface. The two inner servers
 * never listen, and are handed their connections. `close` lets the exchanges in flight finish.
 */
export class HybridServer extends net.Server {
  readonly http1: http.Server;
  readonly http2: http2.Http2Server;
  readonly #sockets = new Set<Socket>();
  readonly #sessions = new Set<http2.ServerHttp2Session>();
  /** The connections that are not HTTP/2, each with the last of its exchanges in flight, if it has any. */
  readonly #exchanges = new Map<Socket, http.ServerResponse | "tunnel" | undefined>();
  readonly #headTimeout: number;
  readonly #keepAliveTimeout: number;
  #isClosing = false;

  constructor(options: HybridServerOptions) {
    super({ noDelay: true, keepAlive: true, keepAliveInitialDelay: DEFAULT_KEEP_ALIVE_TIMEOUT });
    this.#headTimeout = options.headTimeout ?? DEFAULT_HEAD_TIMEOUT;
    this.#keepAliveTimeout = Math.min(
      options.keepAliveTimeout ?? DEFAULT_KEEP_ALIVE_TIMEOUT,
      LONGEST_KEEP_ALIVE,
    );
    this.http1 = this.#createHttp1(options.http1);
    this.http2 = this.#createHttp2(options.http2);
    const secure = options.tls && this.#createTls(options.tls);

    this.on("connection", (socket) => {
      // Not net.Server's maxConnections: in a cluster, that passes the socket among the workers without end.
      if (this.#sockets.size >= (options.maxClients ?? Infinity)) return void socket.destroy();
      this.#sockets.add(socket);
      socket.once("close", () => this.#sockets.delete(socket));
      if (secure) secure.emit("connection", socket);
      else this.#sniff(socket);
    });
    // These two start and stop the timer with which node:http cuts requests that arrive too slowly.
    this.on("listening", () => {
      this.#isClosing = false;
      this.http1.emit("listening");
    });
    this.on("close", () => this.http1.close());
  }

  /** Stops listening, closes idle connections, and closes the others as their exchanges finish. */
  override close(callback?: (error?: Error) => void): this {
    this.#isClosing = true;
    super.close(callback);
    for (const session of this.#sessions) session.close();
    for (const [socket, last] of this.#exchanges) {
      if (last === undefined) socket.destroy();
      else if (last !== "tunnel") last.shouldKeepAlive = false;
    }
    return this;
  }

  /** Cuts every connection now. */
  closeAllConnections(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  /** Keeps `close` from taking an upgraded connection for an idle one. */
  holdTunnel(socket: Socket): void {
    if (this.#exchanges.has(socket)) this.#exchanges.set(socket, "tunnel");
  }

  #createHttp1(options: http.ServerOptions | undefined): http.Server {
    const track = (response: http.ServerResponse): void => {
      const { socket } = response.req;
      if (socket.destroyed) return;
      this.#exchanges.set(socket, response);
      response.on("close", () => {
        if (this.#exchanges.get(socket) !== response) return;
        this.#exchanges.set(socket, undefined);
        if (this.#isClosing) endAndLinger(socket);
      });
    };
    class TrackedResponse extends http.ServerResponse {
      constructor(...args: ConstructorParameters<typeof http.ServerResponse>) {
        super(...args);
        track(this);
      }
    }
    const ServerResponse = TrackedResponse as typeof http.ServerResponse;
    const server = http.createServer({
      headersTimeout: this.#headTimeout,
      connectionsCheckingInterval: Math.ceil(this.#headTimeout / 4),
      keepAliveTimeout: this.#keepAliveTimeout,
      ...options,
      ServerResponse,
    });
    answerHalfClosedClients(server);
    return server;
  }

  #createHttp2(options: http2.ServerOptions | undefined): http2.Http2Server {
    return http2.createServer(options ?? {}).on("session", (session) => {
      this.#sessions.add(session);
      // Its client was still greeting when `close` was called.
      if (this.#isClosing) session.close();
      session.setTimeout(this.#keepAliveTimeout, () => session.close());
      const greeting = setTimeout(() => session.destroy(), this.#headTimeout);
      session.once("remoteSettings", () => clearTimeout(greeting));
      session.once("close", () => {
        clearTimeout(greeting);
        this.#sessions.delete(session);
      });
    });
  }

  #createTls(options: tls.TlsOptions): tls.Server {
    const defaults = { ALPNProtocols: ["h2", "http/1.1"], handshakeTimeout: this.#headTimeout };
    return tls
      .createServer({ ...defaults, ...options }, (socket) => {
        this.#track(socket);
        this.#handOver(socket, socket.alpnProtocol === "h2");
      })
      .on("tlsClientError", (_error, socket) => socket.destroy());
  }

  #track(socket: Socket): void {
    this.#exchanges.set(socket, undefined);
    socket.once("close", () => this.#exchanges.delete(socket));
    // The inner servers deal with errors. This covers the time before, and after they let go of a socket.
    socket.on("error", () => socket.destroy());
  }

  #sniff(socket: Socket): void {
    this.#track(socket);
    const timer = setTimeout(() => socket.destroy(), this.#headTimeout);
    socket.once("close", () => clearTimeout(timer));
    let seen = Buffer.alloc(0);
    const onData = (chunk: Buffer): void => {
      seen = Buffer.concat([seen, chunk]);
      const isHttp2 = seen.subarray(0, HTTP2_LINE.length).equals(HTTP2_LINE.subarray(0, seen.length));
      if (isHttp2 && seen.length < HTTP2_LINE.length) return;
      clearTimeout(timer);
      socket.off("data", onData);
      // Once the stream has done with this read. It would otherwise restart a socket that node:http had paused.
      queueMicrotask(() => this.#handOver(socket, isHttp2, seen));
    };
    socket.on("data", onData);
  }

  #handOver(socket: Socket, isHttp2: boolean, seen?: Buffer): void {
    if (this.#isClosing || socket.destroyed) {
      socket.destroy();
    } else if (isHttp2) {
      this.#exchanges.delete(socket);
      if (seen) socket.pause().unshift(seen);
      // After a graceful close, Node would wait for ever for a peer that never closes its own half.
      socket.once("finish", () => socket.setTimeout(this.#keepAliveTimeout, () => socket.destroy()));
      this.http2.emit("connection", socket);
    } else {
      socket.allowHalfOpen = true;
      this.http1.emit("connection", socket);
      keepPaused(socket);
      if (seen) socket.emit("data", seen);
    }
  }
}
