import { Socket, type SocketConstructorOpts } from "node:net";
import type { Duplex } from "node:stream";
import { TLSSocket } from "node:tls";
import type { SocketHandle } from "./internals.js";

const REAL = Symbol("real socket");

type Members = Record<string, unknown>;
type StandIn = Socket & { [REAL]: Members };

const SOCKET_PROPERTIES = [
  ...["remoteAddress", "remotePort", "remoteFamily", "localAddress", "localPort", "localFamily"],
  ...["bytesRead", "bytesWritten"],
];
const SOCKET_METHODS = ["address", "ref", "unref", "setNoDelay", "setKeepAlive", "resetAndDestroy"];
const TLS_METHODS = Object.getOwnPropertyNames(TLSSocket.prototype).filter(
  (name) => !name.startsWith("_") && name !== "constructor",
);

const PLAIN_PROTOTYPE = forwardingPrototype(Socket.prototype, SOCKET_METHODS);
// Libraries test `instanceof TLSSocket` before they look for a certificate.
const TLS_PROTOTYPE = forwardingPrototype(TLSSocket.prototype, [...SOCKET_METHODS, ...TLS_METHODS]);

/** A socket that does its I/O through `handle`, and answers every question about the connection as `real` does. */
export function createStandIn(real: Duplex, handle: SocketHandle): Socket {
  const options = { handle, manualStart: true, allowHalfOpen: real.allowHalfOpen };
  const socket = new Socket(options as SocketConstructorOpts) as StandIn;
  socket[REAL] = real as unknown as Members;
  Object.setPrototypeOf(socket, real instanceof TLSSocket ? TLS_PROTOTYPE : PLAIN_PROTOTYPE);
  Object.assign(socket, { server: socket[REAL].server });
  forwardOwnProperties(socket);
  // The application's own `connection` listeners may not have run yet, and they often tag the socket.
  process.nextTick(forwardOwnProperties, socket);
  followConnecting(socket, real);
  return socket;
}

function forwardingPrototype(base: object, methods: readonly string[]): object {
  const prototype = Object.create(base);
  for (const name of SOCKET_PROPERTIES) forwardProperty(prototype, name);
  for (const name of methods) {
    prototype[name] = function (this: StandIn, ...parameters: unknown[]): unknown {
      const real = this[REAL];
      const method = real[name];
      const result = typeof method === "function" ? method.apply(real, parameters) : real;
      return result === real ? this : result;
    };
  }
  return prototype;
}

/** Such as `encrypted`, `alpnProtocol`, `authorized` and `servername`. */
function forwardOwnProperties(socket: StandIn): void {
  for (const name of Object.keys(socket[REAL])) {
    if (!name.startsWith("_") && !(name in socket)) forwardProperty(socket, name);
  }
}

function forwardProperty(target: object, name: string): void {
  Object.defineProperty(target, name, {
    configurable: true,
    get(this: StandIn): unknown {
      return this[REAL][name];
    },
    set(this: StandIn, value: unknown) {
      Object.defineProperty(this, name, { value, configurable: true, enumerable: true, writable: true });
    },
  });
}

/** A session waits for the handshake, and so sends nothing to a server whose certificate is still unchecked. */
function followConnecting(socket: StandIn, real: Duplex): void {
  const { connecting, secureConnecting } = socket[REAL];
  if (!connecting && !secureConnecting) return;
  const isTls = real instanceof TLSSocket;
  Object.assign(socket, { connecting: true });
  real.once(isTls ? "secureConnect" : "connect", () => {
    if (socket.destroyed) return;
    Object.assign(socket, { connecting: false });
    forwardOwnProperties(socket);
    socket.emit("connect");
    if (isTls) socket.emit("secureConnect");
  });
}
