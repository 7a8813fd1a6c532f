// @grpc/grpc-js makes its own node:http2 servers and sessions, and has no option for what lies under them. So hopzip
// replaces the one private method of each end that makes them, and refuses a version that lacks it. It works on the
// caller's objects and never loads the library, since a program often holds several copies of it.
import type { Http2SecureServer, Http2Server } from "node:http2";
import type { Socket } from "node:net";
import { HopzipError } from "../../../codec/errors.js";

interface ServerInsides {
  createHttp2Server(...parameters: unknown[]): Http2Server | Http2SecureServer;
  readonly http2Servers?: { readonly size: number };
}

interface ChannelCredentials {
  _isSecure(): boolean;
  _equals(other: unknown): boolean;
  /** The connector turns a TCP connection into the socket that a channel's session runs over. */
  _createSecureConnector(...parameters: unknown[]): {
    connect(socket: Socket): Promise<{ socket: Socket; secure: boolean }>;
  };
}

function checkHook(subject: object, method: string, refusal: string): void {
  if (!(method in subject)) {
    throw new HopzipError("UNSUPPORTED_RUNTIME", "hopzip/grpc needs @grpc/grpc-js 1.13 or a later 1.x");
  }
  if (Object.hasOwn(subject, method)) throw new HopzipError("INVALID_OPTION", refusal);
}

/** Shows `prepare` each node:http2 server that a gRPC server makes, before it listens. */
export function onHttp2Server(
  server: object,
  prepare: (made: Http2Server | Http2SecureServer) => void,
): void {
  checkHook(server, "createHttp2Server", "hopzip is already attached to this server");
  const insides = server as ServerInsides;
  if (insides.http2Servers?.size) {
    throw new HopzipError("INVALID_OPTION", "the server has a port already: call attach before bindAsync");
  }
  const create = insides.createHttp2Server;
  insides.createHttp2Server = (...parameters) => {
    const made = create.apply(server, parameters);
    prepare(made);
    return made;
  };
}

export function isChannelCredentials(subject: { compose: unknown } | undefined): boolean {
  return typeof subject?.compose === "function" && "_isSecure" in subject;
}

/** Credentials that connect as the given ones do, and give gRPC the socket that `wrap` returns. */
export function withWrappedSockets<Credentials extends object>(
  credentials: Credentials,
  wrap: (socket: Socket, secure: boolean) => Socket,
): Credentials {
  checkHook(credentials, "_createSecureConnector", "the credentials are wrapped already");
  const inner = credentials as ChannelCredentials;
  const members: ChannelCredentials = {
    _isSecure: () => inner._isSecure(),
    // Channels with equal credentials share their connections, and a connection has one set of options.
    _equals: (other) => other === wrapped,
    _createSecureConnector(...parameters) {
      const connector = inner._createSecureConnector(...parameters);
      const connect = connector.connect.bind(connector);
      connector.connect = async (tcp) => {
        const { socket, secure } = await connect(tcp);
        // gRPC reports a socket that has closed meanwhile.
        return { socket: socket.destroyed ? socket : wrap(socket, secure), secure };
      };
      return connector;
    },
  };
  const wrapped: Credentials = Object.assign(Object.create(basePrototypeOf(inner)), members);
  return wrapped;
}

/** That of `ChannelCredentials` itself. Stock insecure credentials would equal anything of their own class. */
function basePrototypeOf(subject: object): object {
  const parent: object = Object.getPrototypeOf(subject);
  return "compose" in parent ? basePrototypeOf(parent) : subject;
}
