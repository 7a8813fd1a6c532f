import type { EventEmitter } from "node:events";
import { IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { TLSSocket } from "node:tls";
import type { HopzipError } from "../../codec/errors.js";
import type { Coding } from "../../coding/codings.js";
import { isReported, reportBody } from "../../coding/report.js";
import { codingsAskedFor, responseHasBody } from "../../h1/transfer-codings.js";
import type { Fields } from "../../http/fields.js";
import { afterWriteHead } from "../internals/heads.js";
import { interceptEvents } from "../internals/methods.js";
import { hasHeadLeft } from "../internals/outgoing.js";
import { isReportedAsContent } from "../reported.js";
import { canCompressBodies, compressBody } from "./compress-body.js";
import { endAndLinger, formatRefusal, onSocketClose } from "./connection.js";
import { decodeBody } from "./decode-body.js";
import type { Http1Config } from "./options.js";

/** The events that hand an application a request and its response. */
export const REQUEST_EVENTS = new Set<string | symbol>(["request", "checkContinue", "checkExpectation"]);

const STATUS_BY_CODE: Readonly<Record<string, number>> = {
  OUTPUT_LIMIT: 413,
  UNSUPPORTED_CODING: 501,
  OUT_OF_MEMORY: 503,
};

export function refusalStatus(error: Error): number {
  return STATUS_BY_CODE[(error as HopzipError).code] ?? 400;
}

/** Told of a request that was refused for its head, and that no listener will see. */
export type OnRefusal = (status: number, error: Error) => void;

/** A 'checkContinue' listener may emit the same request again. */
const PREPARED = Symbol("hopzip.prepared");
const refusedSockets = new WeakSet<Socket>();

/** Gives a server's HTTP/1.1 exchanges transfer codings. */
export function attachHttp1(server: EventEmitter, config: Http1Config, onRefusal?: OnRefusal): void {
  interceptEvents(server, (event, args) => {
    const [request, response] = args as [IncomingMessage & { [PREPARED]?: true }, ServerResponse];
    if (!REQUEST_EVENTS.has(event) || !(request instanceof IncomingMessage) || request[PREPARED]) return true;
    request[PREPARED] = true;
    // What follows a refused request cannot be answered, and may be that request's body in disguise.
    if (refusedSockets.has(request.socket)) {
      request.resume();
      return false;
    }
    try {
      decodeBody(request, {
        kind: "request",
        hasBody: true,
        accept: config.accept,
        limit: config.maxRequestLength,
        maxHeadersCount: (server as Partial<Server>).maxHeadersCount,
        total: config.traffic?.received,
        onFault: (error) => refuse(request, response, error),
      });
    } catch (error) {
      refuse(request, response, error as Error);
      onRefusal?.(refusalStatus(error as Error), error as Error);
      request.resume();
      return false;
    }
    compressIfAsked(request, response, config);
    return true;
  });
}

export function transferCodingsFor(
  { headers: { te }, httpVersion }: IncomingMessage,
  ours: readonly Coding[],
): readonly Coding[] {
  const asked = te && httpVersion === "1.1" ? codingsAskedFor(te, ours) : [];
  return asked.length > 0 && canCompressBodies() ? asked : [];
}

/** A copy of a request's headers. Its pseudo-headers let one policy serve both versions of HTTP. */
export function policyFields(request: IncomingMessage): Fields {
  return {
    ":method": request.method,
    ":scheme": request.socket instanceof TLSSocket ? "https" : "http",
    ":authority": request.headers.host,
    ":path": request.url,
    ...request.headers,
  };
}

/** The request is read now, because routers rewrite `url` and middleware may remove the credentials. */
function compressIfAsked(incoming: IncomingMessage, outgoing: ServerResponse, config: Http1Config): void {
  const { method, url } = incoming;
  const available = transferCodingsFor(incoming, config.codings);
  if (available.length > 0) {
    const request = policyFields(incoming);
    const secure = incoming.socket instanceof TLSSocket;
    compressBody(outgoing, config, available, (response, length) =>
      responseHasBody(method, Number(response[":status"]))
        ? { request, response, secure, length }
        : undefined,
    );
  } else if (isReported(config)) {
    afterWriteHead(outgoing, () => {
      if (!responseHasBody(method, outgoing.statusCode) || isReportedAsContent(outgoing)) return;
      const exchange = { request: { ":method": method, ":path": url }, response: {} };
      reportBody(config, "transfer-encoding", exchange, "not-accepted");
    });
  }
}

/** Answers in the handler's place where it has not begun to, closes, and fails the handler's read. */
function refuse(request: IncomingMessage, response: ServerResponse, error: Error): void {
  const { socket } = request;
  refusedSockets.add(socket);
  // Destroying a request destroys its socket, so that waits. Going first keeps our error from becoming "aborted".
  if (socket.destroyed) request.destroy(error);
  else onSocketClose(socket, () => request.destroy(error));

  const answer = (): void => {
    if (hasHeadLeft(response)) socket.destroySoon();
    else endAndLinger(socket, formatRefusal(refusalStatus(error), error.message));
  };
  // A pipelined response has no socket until those before it are done.
  if (response.socket || response.writableFinished) answer();
  else response.prependOnceListener("socket", answer);
}
