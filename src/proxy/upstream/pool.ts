// Requests wait in one queue, in order. Whenever anything changes, `dispatch` gives the first of them to connections
// with room, and dials for the rest: once if the upstream speaks HTTP/2, and otherwise once for each. A request is not
// tied to the dial that it caused, so it takes whichever connection has room first.
import { once } from "node:events";
import type { Socket } from "node:net";
import { codingsForRequests, offerCodings } from "../../h1/transfer-codings.js";
import { resolveHttp1Options } from "../../node/http1/options.js";
import { connect } from "../../node/http2/index.js";
import { asProxyError, type ProxyError, proxyError } from "../errors.js";
import type { Call, Caller, Request } from "../messages.js";
import type { HopMeter } from "../meter.js";
import { type Limits, type ProxyOptions, sessionOptions } from "../options.js";
import type { Connection, ConnectionEvents } from "./connection.js";
import { Http1Connection, type Http1Settings } from "./http1.js";
import { Http2Connection } from "./http2.js";
import { Origin } from "./origin.js";

interface Waiter {
  readonly request: Request;
  /** For a request that has met a stale connection: those that were open then, and may be as stale. */
  readonly suspects: ReadonlySet<Connection> | undefined;
}

/** The connections to the upstream. A request takes one with room, or waits while another is made. */
export class UpstreamPool {
  readonly origin: Origin;
  readonly #options: ProxyOptions;
  readonly #http1: Http1Settings;
  readonly #limits: Limits;
  readonly #meter: HopMeter;
  readonly #connections = new Set<Connection>();
  /**
   * The HTTP/2 connections, youngest first, and then the idle HTTP/1.1 ones as they became idle. It is searched from its
   * end, so a request costs the same however many there are, and those that are not needed time out.
   */
  readonly #available: Connection[] = [];
  readonly #dials = new Set<AbortController>();
  readonly #tunnelDials = new Map<Caller, AbortController>();
  readonly #waiters = new Map<Caller, Waiter>();
  /** Whether a new connection is likely to serve every waiter. On TLS, the last one made is the best guess. */
  #expectsHttp2: boolean;
  /** A connection that has just been made, while it is handed out for the first time. */
  #newest: Connection | undefined;

  constructor(options: ProxyOptions, limits: Limits, meter: HopMeter) {
    this.origin = new Origin(options);
    const coding = resolveHttp1Options(options);
    const isSecure = this.origin.url.protocol === "https:";
    this.#options = options;
    this.#http1 = {
      coding,
      accept: coding.accept,
      te: offerCodings(coding.accept).join(", "),
      requestCodings: coding.codeRequests ? codingsForRequests(coding.codings) : [],
      maxHeaderSize: limits.maxHeaderSize,
      maxResponseLength: coding.maxResponseLength,
      isSecure,
      ...meter.settled,
    };
    this.#limits = limits;
    this.#meter = meter;
    this.#expectsHttp2 = this.origin.isH2c || isSecure;
  }

  /** The caller is told `onOpen` or `onFailure`, perhaps within this call. */
  open(request: Request, caller: Caller, needsNewConnection: boolean): void {
    if (request.isWebSocket) {
      void this.#openTunnel(request, caller);
      return;
    }
    const waiter = { request, suspects: needsNewConnection ? new Set(this.#connections) : undefined };
    if (this.#waiters.size === 0 && this.#serve(caller, waiter)) return;
    this.#waiters.set(caller, waiter);
    this.#dispatch();
  }

  /** For a caller that is still waiting for a connection. */
  cancel(caller: Caller): void {
    this.#waiters.delete(caller);
    this.#tunnelDials.get(caller)?.abort();
  }

  /** The clients have gone, though their exchanges may not be closed yet. */
  close(): void {
    this.#waiters.clear();
    for (const dial of this.#dials) dial.abort();
    for (const connection of this.#connections) connection.retire();
  }

  readonly #events: ConnectionEvents = {
    onRoom: (connection) => {
      if (!connection.isMultiplexed) this.#available.push(connection);
      this.#dispatch();
    },
    onClose: (connection) => {
      const at = this.#available.indexOf(connection);
      if (at >= 0) this.#available.splice(at, 1);
      this.#connections.delete(connection);
      this.#dispatch();
    },
  };

  /** Answers whether a connection had room. */
  #serve(caller: Caller, { request, suspects }: Waiter): boolean {
    const available = this.#available;
    const at = available.findLastIndex(
      (candidate) => candidate.hasRoomFor(caller) && !suspects?.has(candidate),
    );
    const connection = available[at];
    if (!connection) return false;
    this.#waiters.delete(caller);
    const call = openOn(connection, request, caller, connection !== this.#newest && !suspects);
    if (!call) return true;
    if (!connection.isMultiplexed) available.splice(at, 1);
    caller.onOpen(call);
    return true;
  }

  #dispatch(): void {
    if (this.#waiters.size === 0) return;
    for (const [caller, waiter] of this.#waiters) if (!this.#serve(caller, waiter)) break;
    const [first] = this.#waiters.keys();
    if (!first || this.#available.some((connection) => connection.isPaused)) return;
    const room = this.#limits.maxConnections - this.#connections.size;
    // An idle connection that the first waiter cannot use is of the wrong kind, and in the way.
    if (room <= 0) this.#available.find((connection) => connection.isIdle)?.retire();
    const wanted = Math.min(this.#expectsHttp2 ? 1 : this.#waiters.size, room);
    while (this.#dials.size < wanted) void this.#grow(first.acceptsPush);
  }

  async #grow(acceptsPush: boolean): Promise<void> {
    const dial = new AbortController();
    const timer = setTimeout(() => dial.abort(), this.#limits.responseTimeout);
    this.#dials.add(dial);
    try {
      const { socket, isHttp2 } = await this.origin.dial("requests", dial.signal);
      this.#expectsHttp2 = isHttp2;
      const connection = isHttp2
        ? await this.#startHttp2(socket, acceptsPush, dial.signal)
        : new Http1Connection(socket, this.#http1, this.#events);
      this.#connections.add(connection);
      this.#available[isHttp2 ? "unshift" : "push"](connection);
      this.#newest = connection;
    } catch (error) {
      // A dial that was given up fails nobody: each waiter has a deadline of its own.
      const waiting = dial.signal.aborted ? [] : [...this.#waiters.keys()];
      // Where other connections live, the rest may yet get their turn on those.
      for (const caller of this.#connections.size > 0 ? waiting.slice(0, 1) : waiting) {
        this.#waiters.delete(caller);
        caller.onFailure(unreachable(error));
      }
    }
    clearTimeout(timer);
    this.#dials.delete(dial);
    this.#dispatch();
    this.#newest = undefined;
  }

  /**
   * Push is on only for clients that take it. For the others the upstream then wastes no bytes, and can send
   * early hints instead.
   */
  async #startHttp2(socket: Socket, enablePush: boolean, signal: AbortSignal): Promise<Connection> {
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
    return new Http2Connection(session, enablePush, this.#events);
  }

  /** A WebSocket keeps its connection for good, so it gets one of its own. */
  async #openTunnel(request: Request, caller: Caller): Promise<void> {
    const refusal = (): ProxyError =>
      proxyError(
        "NOT_CARRIED",
        "a WebSocket needs HTTP/1.1 on both hops, and the upstream speaks only HTTP/2",
      );
    if (this.origin.isH2c) return caller.onFailure(refusal());
    const dial = new AbortController();
    this.#tunnelDials.set(caller, dial);
    try {
      const { socket } = await this.origin.dial("tunnel", dial.signal);
      const connection = new Http1Connection(socket, this.#http1, { onRoom() {}, onClose() {} });
      const call = openOn(connection, request, caller, false);
      connection.retire();
      if (call) caller.onOpen(call);
    } catch (error) {
      const isHttp2Only =
        (error as NodeJS.ErrnoException).code === "ERR_SSL_TLSV1_ALERT_NO_APPLICATION_PROTOCOL";
      caller.onFailure(isHttp2Only ? refusal() : unreachable(error));
    } finally {
      this.#tunnelDials.delete(caller);
    }
  }
}

function unreachable(cause: unknown): ProxyError {
  return proxyError("UPSTREAM_UNREACHABLE", "the upstream cannot be reached", cause);
}

function openOn(
  connection: Connection,
  request: Request,
  caller: Caller,
  mayBeStale: boolean,
): Call | undefined {
  try {
    return connection.open(request, caller, mayBeStale);
  } catch (error) {
    caller.onFailure(asProxyError(error, "BAD_REQUEST", "the request cannot be expressed on the next hop"));
    return undefined;
  }
}
