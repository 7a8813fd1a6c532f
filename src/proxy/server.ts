import type { IncomingMessage, ServerResponse } from "node:http";
import type { IncomingHttpHeaders, ServerHttp2Session, ServerHttp2Stream } from "node:http2";
import type { Server, Socket } from "node:net";
import { HopzipError } from "../codec/errors.js";
import { checkSpelling } from "../codec/spelling.js";
import { PROXY_OPTIONS } from "../coding/option-names.js";
import { attachHttp1 } from "../node/http1/attach.js";
import { resolveHttp1Options } from "../node/http1/options.js";
import { attachHttp2 } from "../node/http2/index.js";
import { upgradingOnlyIf } from "../node/internals/proxy.js";
import { Http1Client } from "./client/http1.js";
import { ClientConnection } from "./client/http1-connection.js";
import { Http2Client } from "./client/http2.js";
import { type ReceivedRequest, RequestReader } from "./client/read-request.js";
import { needsTunnel, TunnelClient } from "./client/tunnel.js";
import { proxyError } from "./errors.js";
import { type Context, Exchange } from "./exchange.js";
import { EVERY_HEADER } from "./headers.js";
import { HybridServer } from "./hybrid-server.js";
import type { Client, Request } from "./messages.js";
import { type HopMeter, Meter } from "./meter.js";
import { type ProxyOptions, resolveLimits, sessionOptions } from "./options.js";
import { keepingClientsApart } from "./sharing.js";
import { UpstreamPool } from "./upstream/pool.js";

const ProxiedRequest = upgradingOnlyIf(needsTunnel);

/** A `net.Server` whose `close` lets the exchanges in flight finish. */
export interface ProxyServer extends Server {
  /** Cuts every client's connection now, and with it the exchanges in flight. */
  closeAllConnections(): void;
}

/**
 * A reverse proxy for one upstream. It takes HTTP/1.1 and HTTP/2 on one port, decodes all that it receives, and
 * negotiates the next hop's coding afresh.
 *
 * @example
 * createProxy({ to: "h2c://10.0.0.7:9000" }).listen(8080, "127.0.0.1");
 */
export function createProxy(options: ProxyOptions): ProxyServer {
  checkSpelling(options, PROXY_OPTIONS);
  return createMeteredProxy(options ?? {}, new Meter(), false);
}

/** `countsBodies` has the meter told how each body was coded, which costs a little for each. */
export function createMeteredProxy(options: ProxyOptions, meter: Meter, countsBodies = true): ProxyServer {
  const optionsFor = ({ countBody }: HopMeter): ProxyOptions => ({
    ...options,
    share: keepingClientsApart(options.share),
    onBody: countsBodies ? countBody : undefined,
  });
  const limits = resolveLimits(options);
  const pool = new UpstreamPool(optionsFor(meter.upstream), limits, meter.upstream);
  if (options.onError !== undefined && typeof options.onError !== "function") {
    throw new HopzipError("INVALID_OPTION", "onError must be a function");
  }
  const context: Context = {
    pool,
    limits,
    meter,
    replayBudget: { limit: limits.maxRetryMemory, used: 0 },
    report(error) {
      meter.countError(error.code);
      // Outside the exchange, so that a listener which throws cannot leave it half closed.
      if (options.onError) process.nextTick(options.onError, error);
    },
  };
  const readerFor = (socket: Socket): RequestReader =>
    new RequestReader(socket, pool.origin.url.host, Boolean(options.share));
  const forward = (client: Client, reader: RequestReader, received: ReceivedRequest): void => {
    const exchange = new Exchange(client, context);
    let request: Request;
    try {
      request = reader.read(received);
    } catch (error) {
      exchange.onFailure(error);
      return;
    }
    exchange.forward(request);
  };
  const totals = countsBodies ? meter.client.settled : undefined;

  const server = new HybridServer({
    tls: options.tls,
    maxClients: limits.maxClients,
    headTimeout: limits.headTimeout,
    keepAliveTimeout: limits.keepAliveTimeout,
    // Node would cut any upload at five minutes. Here a body may take as long as it keeps moving.
    http1: {
      IncomingMessage: ProxiedRequest,
      requestTimeout: 0,
      maxHeaderSize: limits.maxHeaderSize,
    },
    http2: sessionOptions(limits, { maxConcurrentStreams: limits.maxStreams }),
  });
  server.http1.maxHeadersCount = EVERY_HEADER;
  const connections = new WeakMap<object, ClientConnection>();
  server.http1
    .on("connection", (socket) => connections.set(socket, new ClientConnection(socket, readerFor(socket))))
    .on("clientError", (error, socket) => connections.get(socket)?.refuseUnreadable(error));
  attachHttp1(server.http1, resolveHttp1Options(optionsFor(meter.client), totals), (status, error) => {
    meter.countRequest("1.1", status);
    context.report(proxyError("BAD_REQUEST", "the request's transfer coding cannot be read", error));
  });
  attachHttp2(server.http2, optionsFor(meter.client));

  // Expectations are the upstream's to meet.
  for (const event of ["request", "checkContinue", "checkExpectation"]) {
    server.http1.on(event, ({ socket }: IncomingMessage, response: ServerResponse) => {
      const connection = connections.get(socket);
      connection?.whenItsTurn(response, limits.maxStreams, () => {
        const client = new Http1Client(connection, response, totals);
        forward(client, connection.reader, client.receive());
      });
    });
  }
  for (const event of ["upgrade", "connect"]) {
    server.http1.on(event, (request: IncomingMessage, socket: Socket, early: Buffer) => {
      try {
        const connection = connections.get(socket) as ClientConnection;
        const client = new TunnelClient(connection, request, early, totals);
        server.holdTunnel(socket);
        forward(client, connection.reader, client.receive(true));
      } catch {
        socket.destroy();
      }
    });
  }
  const readers = new WeakMap<object, RequestReader>();
  server.http2.on("session", (session: ServerHttp2Session) => {
    meter.client.watch(session);
    readers.set(session, readerFor(session.socket));
  });
  server.http2.on(
    "stream",
    (stream: ServerHttp2Stream, headers: IncomingHttpHeaders, _: number, raw: string[]) => {
      const reader = stream.session && readers.get(stream.session);
      const client = new Http2Client(stream, reader?.scheme ?? "http");
      if (reader) forward(client, reader, client.receive(headers, raw));
    },
  );
  return server.on("close", () => pool.close());
}
