import type { Socket } from "node:net";
import { HopzipError } from "../codec/errors.js";
import { checkSpelling } from "../codec/spelling.js";
import { type ClientSocketOptions, wrapClientSocket } from "../node/client-socket.js";
import { HTTP2_OPTIONS, type Http2Config, resolveHttp2Options } from "../node/http2/options.js";

/** The flow-control windows stay gRPC's own: see its option `grpc-node.flow_control_window`. */
export interface WrapCredentialsOptions extends ClientSocketOptions {}

/** Turns a TCP connection into the socket that a channel's session runs over. */
interface SecureConnector {
  connect(socket: Socket): Promise<{ socket: Socket; secure: boolean }>;
}

interface ChannelCredentials {
  _isSecure(): boolean;
  _equals(other: unknown): boolean;
  _createSecureConnector(...parameters: unknown[]): SecureConnector;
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
  if (typeof credentials?.compose !== "function" || !("_isSecure" in credentials)) {
    throw new TypeError(
      "wrapCredentials takes channel credentials, such as grpc.credentials.createInsecure()",
    );
  }
  if (!("_createSecureConnector" in credentials)) {
    throw new HopzipError("UNSUPPORTED_RUNTIME", "hopzip/grpc needs @grpc/grpc-js 1.13 or a later 1.x");
  }
  if (Object.hasOwn(credentials, "_createSecureConnector")) {
    throw new HopzipError("INVALID_OPTION", "the credentials are wrapped already");
  }
  const inner = credentials as unknown as ChannelCredentials;
  checkSpelling(options, HTTP2_OPTIONS);
  const config = resolveHttp2Options(options);
  const members: ChannelCredentials = {
    _isSecure: () => inner._isSecure(),
    // Channels with equal credentials share their connections, and a connection has one set of options.
    _equals: (other) => other === wrapped,
    _createSecureConnector: (...parameters) => withHop(inner._createSecureConnector(...parameters), config),
  };
  const wrapped: Credentials = Object.assign(Object.create(basePrototypeOf(inner)), members);
  return wrapped;
}

/** That of `ChannelCredentials` itself. Stock insecure credentials would equal anything of their own class. */
function basePrototypeOf(subject: object): object {
  const parent: object = Object.getPrototypeOf(subject);
  return "compose" in parent ? basePrototypeOf(parent) : subject;
}

function withHop(connector: SecureConnector, config: Http2Config): SecureConnector {
  const connect = connector.connect.bind(connector);
  connector.connect = async (tcp) => {
    const { socket, secure } = await connect(tcp);
    // gRPC reports a socket that has closed meanwhile.
    return { socket: socket.destroyed ? socket : wrapClientSocket(socket, config, secure), secure };
  };
  return connector;
}
