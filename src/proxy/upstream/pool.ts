// Requests wait in one queue, in order. Whenever anything changes, `dispatch` gives the first of them to connections
// with room, and dials for the rest: once if the upstream speaks HTTP/2, and otherwise once for each. A request is not
// tied to the dial that it caused, so it takes whichever connection has room first.
import { once } from "node:events";
import type { Socket } from "node:net";
import { resolveHttp1Options } from "../../node/http1/options.js";
import { connect } from "../../node/http2/index.js";
import { asProxyError, type ProxyError, proxyError } from "../errors.js";
import type { Call, Caller, Request } from "../messages.js";
import type { HopMeter } from "../meter.js";
import { type Limits, type ProxyOptions, sessionOptions } from "../options.js";
import type { Connection, ConnectionEvents } from "./connection.js";
import { Http1Connection, type Http1Upstream } from "./http1.js";
import { Http2Connection } from "./http2.js";
import { Origin } from "./origin.js";

interface Waiter {
  readonly caller: Caller;
  /** The connections that were open when it asked for a new one. */
  readonly shunned: ReadonlySet<Connection> | undefined;
  take(connection: Connection, mayBeStale: boolean): void;
  reject(error: unknown): void;
}

/** The connections to the upstream. A request takes one with room, or waits while another is made. */
export class UpstreamPool {
  readonly origin: Origin;
  readonly #options: ProxyOptions;
  readonly #http1: Http1Upstream;
  readonly #limits: Limits;
  readonly #meter: HopMeter;
  readonly #connections = new Set<Connection>();
  readonly #dials = new Set<AbortController>();
  readonly #waiters = new Set<Waiter>();
  /** Whether a new connection is likely to serve every waiter. On TLS, the last one made is the best guess. */
  #expectsHttp2: boolean;
  /** A connection that has just been made, while it is handed out for the first time. */
  #newborn: Connection | undefined;

  constructor(options: ProxyOptions, limits: Limits, meter: HopMeter) {
    this.origin = new Origin(options);
    this.#options = options;
    this.#http1 = { ...resolveHttp1Options(options, meter.settled), maxHeaderSize: limits.maxHeaderSize };
    this.#limits = limits;
    this.#meter = meter;
    this.#expectsHttp2 = this.origin.isH2c || this.origin.url.protocol === "https:";
  }

  async open(request: Request, caller: Caller): Promise<Call> {
    const { signal } = caller;
    signal.throwIfAborted();
    if (request.isWebSocket) return openOn(await this.#dialTunnel(signal), request, caller, false);
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.#waiters.delete(waiter);
        signal.removeEventListener("abort", onAbort);
      };
      const onAbort = (): void => waiter.reject(signal.reason);
      const waiter: Waiter = {
        caller,
        shunned: caller.needsNewConnection ? new Set(this.#connections) : undefined,
        take(connection, mayBeStale) {
          leave();
          resolve(openOn(connection, request, caller, mayBeStale));
        },
        reject(error) {
          leave();
          reject(error);
        },
      };
      signal.addEventListener("abort", onAbort);
      this.#waiters.add(waiter);
      this.#dispatch();
    });
  }

  /** The clients have gone, though their exchanges may not have heard yet. */
  close(): void {
    this.#waiters.clear();
    for (const dial of this.#dials) dial.abort();
    for (const connection of this.#connections) connection.retire();
  }

  readonly #dispatch = (): void => {
    if (this.#waiters.size === 0) return;
    const connections = [...this.#connections];
    for (const waiter of this.#waiters) {
      const connection = connections.find(
        (candidate) => candidate.hasRoomFor(waiter.caller) && !waiter.shunned?.has(candidate),
      );
      if (!connection) break;
      waiter.take(connection, connection !== this.#newborn && !waiter.shunned);
    }

    const [first] = this.#waiters;
    if (!first || connections.some((connection) => connection.isPaused)) return;
    const room = this.#limits.maxConnections - connections.length;
    // An idle connection that the first waiter cannot use is of the wrong kind, and in the way.
    if (room <= 0) connections.find((connection) => connection.isIdle)?.retire();
    const wanted = Math.min(this.#expectsHttp2 ? 1 : this.#waiters.size, room);
    while (this.#dials.size < wanted) void this.#grow(first.caller.acceptsPush);
  };

  async #grow(acceptsPush: boolean): Promise<void> {
    const dial = new AbortController();
    const timer = setTimeout(() => dial.abort(), this.#limits.responseTimeout);
    this.#dials.add(dial);
    try {
      const { socket, isHttp2 } = await this.origin.dial(["h2", "http/1.1"], dial.signal);
      this.#expectsHttp2 = isHttp2;
      const events: ConnectionEvents = {
        onRoom: this.#dispatch,
        onClose: () => {
          this.#connections.delete(connection);
          this.#dispatch();
        },
      };
      const connection: Connection = isHttp2
        ? await this.#startHttp2(socket, acceptsPush, events, dial.signal)
        : new Http1Connection(socket, this.origin.url, this.#http1, events);
      this.#connections.add(connection);
      this.#newborn = connection;
    } catch (error) {
      // A dial that was given up fails nobody: each waiter has a deadline of its own.
      const failed = dial.signal.aborted ? [] : [...this.#waiters];
      // Where other connections live, the rest may yet get their turn on those.
      for (const waiter of this.#connections.size > 0 ? failed.slice(0, 1) : failed)
        waiter.reject(unreachable(error));
    }
    clearTimeout(timer);
    this.#dials.delete(dial);
    this.#dispatch();
    this.#newborn = undefined;
  }

  /**
   * Push is on only for clients that take it. For the others the upstream then wastes no bytes, and can send
   * early hints instead.
   */
  async #startHttp2(
    socket: Socket,
    enablePush: boolean,
    events: ConnectionEvents,
    signal: AbortSignal,
  ): Promise<Connection> {
    const session = connect(this.origin.url, {
      ...this.#options,
      ca: undefined,
      createConnection: () => socket,
      ...sessionOptions(this.#limits, { enablePush }),
    });
    // Its streams get the error too.
    session.on("error", () => {});
    this.#meter.watch(session);
    try {
      // The settings bring the stream limit, and the codings for the very first request.
      await Promise.race([once(session, "remoteSettings", { signal }), once(session, "close")]);
      if (session.closed || session.destroyed)
        throw new Error("the HTTP/2 connection closed as soon as it was made");
    } catch (error) {
      session.destroy();
      socket.destroy();
      throw error;
    }
    return new Http2Connection(session, enablePush, events);
  }

  /** A WebSocket keeps its connection for good, so it gets one of its own. */
  async #dialTunnel(signal: AbortSignal): Promise<Connection> {
    const refusal = (): ProxyError =>
      proxyError(
        "NOT_CARRIED",
        "a WebSocket needs HTTP/1.1 on both hops, and the upstream speaks only HTTP/2",
      );
    if (this.origin.isH2c) throw refusal();
    const { socket } = await this.origin.dial(["http/1.1"], signal).catch((error) => {
      throw error.code === "ERR_SSL_TLSV1_ALERT_NO_APPLICATION_PROTOCOL" ? refusal() : unreachable(error);
    });
    const connection = new Http1Connection(socket, this.origin.url, this.#http1, {
      onRoom: () => connection.retire(),
      onClose() {},
    });
    return connection;
  }
}

function unreachable(cause: unknown): ProxyError {
  return proxyError("UPSTREAM_UNREACHABLE", "the upstream cannot be reached", cause);
}

async function openOn(
  connection: Connection,
  request: Request,
  caller: Caller,
  mayBeStale: boolean,
): Promise<Call> {
  try {
    const call = connection.open(request, caller, mayBeStale);
    // It may fail before the exchange has begun to wait for it.
    call.response.catch(() => {});
    return call;
  } catch (error) {
    throw asProxyError(error, "BAD_REQUEST", "the request cannot be expressed on the next hop");
  }
}
