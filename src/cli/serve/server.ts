import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import type { TlsOptions } from "node:tls";
import { type AttachOptions, attach } from "../../node/attach.js";
import { HybridServer } from "../../node/hybrid-server.js";
import { asListener, type Listener } from "../listener.js";

type Handler = (
  request: IncomingMessage | Http2ServerRequest,
  response: ServerResponse | Http2ServerResponse,
) => void;

/** A server for HTTP/1.1 and HTTP/2 on one port, with codings on both. */
export function createListener(
  handler: Handler,
  options: AttachOptions & { tls?: TlsOptions } = {},
): Listener {
  const server = new HybridServer({ tls: options.tls });
  attach(server.http1.on("request", handler), options);
  attach(server.http2.on("request", handler), options);
  return asListener(server, options.tls !== undefined);
}
