import type { EventEmitter } from "node:events";
import { IncomingMessage, type ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { HopzipError } from "../../codec/errors.js";
import { decodeBody } from "./decode-body.js";
import { encodeResponse } from "./encode-response.js";
import { endAndLinger } from "./linger.js";
import type { Http1Config } from "./options.js";
import { formatRefusal } from "./refuse.js";
import { onSocketClose } from "./socket-close.js";
import { isHeadOnItsWay } from "./stored-head.js";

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
type OnRefusal = (status: number, error: Error) => void;

/** A 'checkContinue' listener may emit the same request again. */
const prepared = new WeakSet<IncomingMessage>();
const refusedSockets = new WeakSet<Socket>();

/** Gives a server's HTTP/1.1 exchanges transfer codings. It wraps `emit`: a listener could not hold a request back. */
export function attachHttp1(server: EventEmitter, config: Http1Config, onRefusal?: OnRefusal): void {
  const emit = server.emit.bind(server);
  server.emit = (event: string | symbol, ...args: unknown[]) => {
    const [request, response] = args;
    const isHttp1Request = REQUEST_EVENTS.has(event) && request instanceof IncomingMessage;
    if (isHttp1Request && !prepare(request, response as ServerResponse, config, onRefusal)) return true;
    return emit(event, ...args);
  };
}

/** Answers whether the application should see the request. */
function prepare(
  request: IncomingMessage,
  response: ServerResponse,
  config: Http1Config,
  onRefusal?: OnRefusal,
): boolean {
  if (prepared.has(request)) return true;
  prepared.add(request);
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
      total: config.traffic?.received,
      onFault: (error) => refuse(request, response, error),
    });
  } catch (error) {
    refuse(request, response, error as Error);
    onRefusal?.(refusalStatus(error as Error), error as Error);
    request.resume();
    return false;
  }
  encodeResponse(request, response, config);
  return true;
}

/** Answers in the handler's place where it has not begun to, closes, and fails the handler's read. */
function refuse(request: IncomingMessage, response: ServerResponse, error: Error): void {
  const { socket } = request;
  refusedSockets.add(socket);
  // Destroying a request destroys its socket, so that waits. Going first keeps our error from becoming "aborted".
  if (socket.destroyed) request.destroy(error);
  else onSocketClose(socket, () => request.destroy(error));

  const answer = (): void => {
    if (isHeadOnItsWay(response)) socket.destroySoon();
    else endAndLinger(socket, formatRefusal(refusalStatus(error), error.message));
  };
  // A pipelined response has no socket until those before it are done.
  if (response.socket || response.writableFinished) answer();
  else response.prependOnceListener("socket", answer);
}
