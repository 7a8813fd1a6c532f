import type { IncomingMessage, ServerResponse } from "node:http";
import type { Http2ServerRequest, Http2ServerResponse } from "node:http2";
import type { TlsOptions } from "node:tls";
import { attacherFor } from "../../node/attach.js";
import { HybridServer } from "../../proxy/hybrid-server.js";
import { asListener, type Listener } from "../listener.js";

type Handler = (
  request: IncomingMessage | Http2ServerRequest,
  response: ServerResponse | Http2ServerResponse,
) => void;

type ListenerOptions = Parameters<typeof attacherFor>[0] & { tls?: TlsOptions };

/** A server for HTTP/1.1 and HTTP/2 on one port, which compresses on both. */
export function createListener(handler: Handler, options: ListenerOptions = {}): Listener {
  const server = new HybridServer({ tls: options.tls });
  const attach = attacherFor(options);
  attach(server.http1.on("request", handler));
  attach(server.http2.on("request", handler));
  return asListener(server, options.tls !== undefined);
}
