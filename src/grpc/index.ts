import { checkSpelling } from "../codec/spelling.js";
import { lendNodeBuiltins } from "../node/builtins.js";
import { type ClientSocketOptions, wrapClientSocket } from "../node/client-socket.js";
import { attachWithConfig } from "../node/http2/attach.js";
import {
  HTTP2_OPTIONS,
  type Http2Config,
  type Http2Options,
  resolveHttp2Options,
} from "../node/http2/options.js";
import { isChannelCredentials, onHttp2Server, withWrappedSockets } from "../node/internals/http2/grpc.js";

export interface AttachOptions extends Http2Options {}

/** The flow-control windows stay gRPC's own: see its option `grpc-node.flow_control_window`. */
export interface WrapCredentialsOptions extends ClientSocketOptions {}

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
  const config = configOf(options);
  onHttp2Server(server, (http2Server) => attachWithConfig(http2Server, config));
  return server;
}

/**
 * Channel credentials of @grpc/grpc-js that connect as the given ones do, with TLS or without, and compress the
 * connection if the server has hopzip.
 *
 * @example
 * const client = new Orders(address, wrapCredentials(grpc.credentials.createSsl(), { share: true }));
 */
export function wrapCredentials<Credentials extends { compose: unknown }>(
  credentials: Credentials,
  options: WrapCredentialsOptions = {},
): Credentials {
  if (!isChannelCredentials(credentials)) {
    throw new TypeError(
      "wrapCredentials takes channel credentials, such as grpc.credentials.createInsecure()",
    );
  }
  const config = configOf(options);
  return withWrappedSockets(credentials, (socket, secure) => wrapClientSocket(socket, config, secure));
}

/** gRPC frames its own messages and ends each call with a status, and its handlers count on Node's ways to cancel. */
function configOf(options: Http2Options): Http2Config {
  checkSpelling(options, HTTP2_OPTIONS);
  return { ...resolveHttp2Options(options), keepsNodeEndings: true };
}

lendNodeBuiltins();
