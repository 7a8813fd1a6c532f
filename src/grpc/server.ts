import type { Http2SecureServer, Http2Server } from "node:http2";
import { HopzipError } from "../codec/errors.js";
import { checkSpelling } from "../codec/spelling.js";
import { attachHttp2, type Http2Options } from "../node/http2/index.js";
import { HTTP2_OPTIONS, resolveHttp2Options } from "../node/http2/options.js";

export interface AttachOptions extends Http2Options {}

/** The private members of a `Server` that we rely on. */
interface ServerInsides {
  createHttp2Server?(...parameters: unknown[]): Http2Server | Http2SecureServer;
  readonly http2Servers?: { readonly size: number };
}

/**
 * Makes a server of @grpc/grpc-js compress its connections to hopzip clients. Other clients get ordinary gRPC.
 * Call it before `bindAsync`. Returns the server.
 *
 * @example
 * const server = attach(new grpc.Server(), { share: true });
 */
export function attach<Server extends { bindAsync: unknown }>(
  server: Server,
  options: AttachOptions = {},
): Server {
  if (typeof server?.bindAsync !== "function") throw new TypeError("attach takes a Server of @grpc/grpc-js");
  const insides = server as ServerInsides;
  const create = insides.createHttp2Server;
  if (create === undefined) {
    throw new HopzipError("UNSUPPORTED_RUNTIME", "hopzip/grpc needs @grpc/grpc-js 1.13 or a later 1.x");
  }
  if (Object.hasOwn(server, "createHttp2Server")) {
    throw new HopzipError("INVALID_OPTION", "hopzip is already attached to this server");
  }
  if (insides.http2Servers?.size) {
    throw new HopzipError("INVALID_OPTION", "the server has a port already: call attach before bindAsync");
  }
  // A bad option must throw here, and not when a port is bound.
  checkSpelling(options, HTTP2_OPTIONS);
  resolveHttp2Options(options);
  insides.createHttp2Server = (...parameters) => {
    const http2Server = create.apply(server, parameters);
    attachHttp2(http2Server, options);
    return http2Server;
  };
  return server;
}
