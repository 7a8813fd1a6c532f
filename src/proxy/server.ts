import type { Server as Http1Server, IncomingMessage, ServerResponse } from "node:http";
import type { Http2Server, IncomingHttpHeaders, ServerHttp2Stream } from "node:http2";
import type { Server, Socket } from "node:net";
import { readOptions } from "../codec/option-table.js";
import { checkSpelling } from "../codec/spelling.js";
import { attacherFor } from "../node/attach.js";
import { endAndLinger, formatRefusal } from "../node/http1/connection.js";
import { upgradingOnlyIf } from "../node/internals/proxy.js";
import { type ClientSettings, Http1Client } from "./client/http1.js";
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
import {
  OWN_OPTIONS,
  PROXY_OPTIONS,
  type ProxyOptionsWithBrotli,
  sessionOptions,
  withoutBrotli,
} from "./options.js";
import { keepingClientsApart } from "./sharing.js";
import { UpstreamPool } from "./upstream/pool.js";

const ProxiedRequest = upgradingOnlyIf(needsTunnel);

/** A `net.Server` whose `close` lets the exchanges in flight finish. */
export interface ProxyServer extends Server {
  /** Cuts every client's connection now, and with it the exchanges in flight. */
  closeAllConnections(): void;
}

interface ServerContext extends Context, ClientSettings {
  readerFor(socket: Socket): RequestReader;
}

/**
 * A reverse proxy for one upstream. It takes HTTP/1.1 and HTTP/2 on one port, decodes all that it receives, and
 * negotiates the next hop's compression afresh.
 *
 * @example
 * createProxy({ to: "h2c://10.0.0.7:9000" }).listen(8080, "127.0.0.1");
 */
export function createProxy(options: ProxyOptionsWithBrotli): ProxyServer {
  checkSpelling(options, PROXY_OPTIONS);
  return createMeteredProxy(options ?? {}, new Meter(), false);
}

/** `countsBodies` has the meter told how each body was compressed, which costs a little for each. */
export function createMeteredProxy(
  options: ProxyOptionsWithBrotli,
  meter: Meter,
  countsBodies = true,
): ProxyServer {
  const optionsFor = ({ countBody }: HopMeter): ProxyOptionsWithBrotli => ({
    ...options,
    share: keepingClientsApart(options.share),
    onBody: countsBodies ? countBody : undefined,
  });
  const limits = readOptions(OWN_OPTIONS, options);
  const pool = new UpstreamPool(withoutBrotli(optionsFor(meter.upstream)), limits, meter.upstream);
  const traffic = countsBodies ? meter.client.settled : undefined;
  const context: ServerContext = {
    pool,
    limits,
    meter,
    replayBudget: { limit: limits.maxRetryMemory, used: 0 },
    hasContentEncoding: options.contentEncoding === true,
    sent: traffic?.sent,
    readerFor: (socket) => new RequestReader(socket, pool.origin.url.host, Boolean(options.share)),
    report(error) {
      meter.countError(error.code);
      // Outside the exchange, so that a listener which throws cannot leave it half closed.
      if (limits.onError) process.nextTick(limits.onError, error);
    },
  };
  const attachTo = attacherFor(optionsFor(meter.client), {
    traffic,
    onRefusal(status, error) {
      meter.countRequest("1.1", status);
      context.report(proxyError("BAD_REQUEST", "the request's transfer coding cannot be read", error));
    },
  });
  const server = new HybridServer({
    tls: options.tls,
    maxClients: limits.maxClients,
    headTimeout: limits.headTimeout,
    keepAliveTimeout: limits.keepAliveTimeout,
    // Node would cut any upload at five minutes. Here a body may take as long as it keeps moving.
    http1: { IncomingMessage: ProxiedRequest, requestTimeout: 0, maxHeaderSize: limits.maxHeaderSize },
    http2: sessionOptions(limits, { maxConcurrentStreams: limits.maxStreams }),
  });
  serveHttp1(server.http1, context, (socket) => server.holdTunnel(socket));
  serveHttp2(server.http2, context);
  attachTo(server.http1);
  attachTo(server.http2);
  return server.on("close", () => pool.close());
}

function serveHttp1(server: Http1Server, context: ServerContext, onTunnel: (socket: Socket) => void): void {
  const { limits } = context;
  const connections = new WeakMap<object, ClientConnection>();
  server.maxHeadersCount = EVERY_HEADER;
  server
    .on("connection", (socket) =>
      connections.set(socket, new ClientConnection(socket, context.readerFor(socket))),
    )
    .on("clientError", (error, socket) => connections.get(socket)?.refuseUnreadable(error));
  // Expectations are the upstream's to meet.
  for (const event of ["request", "checkContinue", "checkExpectation"]) {
    server.on(event, ({ socket }: IncomingMessage, response: ServerResponse) => {
      const connection = connections.get(socket);
      connection?.whenItsTurn(response, limits.maxStreams, () => {
        const client = new Http1Client(connection, response, context);
        forward(client, connection.reader, client.receive(), context);
      });
    });
  }
  for (const event of ["upgrade", "connect"]) {
    server.on(event, (request: IncomingMessage, socket: Socket, early: Buffer) => {
      if (!needsTunnel(request))
        return endAndLinger(socket, formatRefusal(501, "hopzip proxy: no such upgrade"));
      try {
        const connection = connections.get(socket) as ClientConnection;
        const client = new TunnelClient(connection, request, early, context);
        onTunnel(socket);
        forward(client, connection.reader, client.receive(true), context);
      } catch {
        socket.destroy();
      }
    });
  }
}

function serveHttp2(server: Http2Server, context: ServerContext): void {
  const readers = new WeakMap<object, RequestReader>();
  server.on("session", (session) => {
    context.meter.client.watch(session);
    readers.set(session, context.readerFor(session.socket));
  });
  server.on(
    "stream",
    (stream: ServerHttp2Stream, headers: IncomingHttpHeaders, _flags: number, raw: string[]) => {
      // A stream has no session once that has been destroyed.
      const reader = stream.session && readers.get(stream.session);
      const client = new Http2Client(stream, reader?.scheme ?? "http");
      if (reader) forward(client, reader, client.receive(headers, raw), context);
    },
  );
}

function forward(client: Client, reader: RequestReader, received: ReceivedRequest, context: Context): void {
  const exchange = new Exchange(client, context);
  let request: Request;
  try {
    request = reader.read(received);
  } catch (error) {
    exchange.onFailure(error);
    return;
  }
  exchange.forward(request);
}
