// The stand-in socket that a session gets in place of the real one, and what hopzip reads of the real one.
import http2, { type Http2Session } from "node:http2";
import { Socket, type SocketConstructorOpts } from "node:net";
import { Duplex } from "node:stream";
import { TLSSocket } from "node:tls";
import { unsupported } from "./hidden.js";

/**
 * Node's `JSStream`: a native socket handle whose I/O is done by JavaScript. Node puts any Duplex behind one, but then
 * ends each write a turn late, and a session that is destroyed meanwhile loses its GOAWAY. So we drive it ourselves.
 */
export interface SocketHandle {
  isClosing(): boolean;
  /** Calls `onreadstart`. What that throws is an uncaught exception. */
  readStart(): number;
  onreadstart(): number;
  onreadstop(): number;
  /** At most one write is in flight, and 0 answers that this one is. The chunks are copies. */
  onwrite(request: object, chunks: Buffer[]): number;
  onshutdown(request: object): number;
  close(callback: () => void): void;
  readBuffer(bytes: Uint8Array): void;
  emitEOF(): void;
  finishWrite(request: object, status: number): void;
  finishShutdown(request: object, status: number): void;
}

/** A session takes any answer from `onwrite` but 0 for a write that is over, and ignores the value. */
export const WRITTEN_AT_ONCE = 1;

const HANDLE_METHODS = [
  ...["isClosing", "onreadstart", "onreadstop", "onwrite", "onshutdown", "close"],
  ...["readStart", "readBuffer", "emitEOF", "finishWrite", "finishShutdown"],
];

let handleClass: (new () => SocketHandle) | undefined;

export function createSocketHandle(callbacks: Partial<SocketHandle>): SocketHandle {
  handleClass ??= findHandleClass();
  return Object.assign(new handleClass(), callbacks);
}

/** The class is not exported, so we have Node make a handle, and check that it uses the names that we do. */
function findHandleClass(): new () => SocketHandle {
  const nowhere = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  const session = http2
    .connect("http://localhost", { createConnection: () => nowhere })
    .on("error", () => {});
  const handle = (session.socket as { _handle?: Record<string, unknown> } | undefined)?._handle;
  session.destroy();
  const missing = HANDLE_METHODS.find((name) => typeof handle?.[name] !== "function");
  if (missing) throw unsupported(`a socket handle for JavaScript with ${missing}`);
  return handle?.constructor as new () => SocketHandle;
}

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

/**
 * Calls back while a session is being built on this stand-in, before it has a stream or has sent a byte. A library
 * such as gRPC never shows its session, but the constructor marks the socket as its own and calls `setNoDelay`.
 */
export function whenSessionTakes(standIn: Socket, callback: (session: Http2Session) => void): void {
  const { setNoDelay } = standIn;
  standIn.setNoDelay = (isOn) => {
    // The key is a private symbol, or a string on Node 20. In a `vm` context a session is no `instanceof Object`.
    const session = Reflect.ownKeys(standIn)
      .map((key) => Object.getOwnPropertyDescriptor(standIn, key)?.value)
      .find((value) => typeof value?.goaway === "function");
    if (session !== undefined) {
      standIn.setNoDelay = setNoDelay;
      callback(session);
    }
    return setNoDelay.call(standIn, isOn);
  };
}

/** No event comes while a socket that is being destroyed can still be written to. */
export function beforeDestroy(real: Duplex, callback: (error: Error | undefined) => void): void {
  const { destroy } = real;
  real.destroy = (error) => {
    callback(error);
    return destroy.call(real, error);
  };
}

type Done = (error?: NodeJS.ErrnoException | null) => void;

/**
 * Node's sessions ignore a write that fails because the peer has hung up, and learn the rest by reading on: the
 * peer's last frames may hold a GOAWAY that makes it no error at all. A socket would destroy itself, unread.
 */
export function ignoreLostWrites(real: Duplex): void {
  const { _write: write, _writev: writev } = real;
  const excuse =
    (done: Done): Done =>
    (error) =>
      done(error?.syscall === "write" ? null : error);
  real._write = (chunk, encoding, done) => write.call(real, chunk, encoding, excuse(done));
  if (writev) real._writev = (chunks, done) => writev.call(real, chunks, excuse(done));
}

interface NativeSocket {
  readonly isStreamBase?: boolean;
  readonly bytesWritten?: number;
  readonly writeQueueSize?: number;
  /** Under TLS, the handle of the socket beneath. */
  readonly _parent?: NativeSocket;
}

function nativeOf(socket: Duplex): NativeSocket | undefined {
  return (socket as { _handle?: NativeSocket | null })._handle ?? undefined;
}

/** Whether a session can use this socket with no JavaScript between. If not, even a stock client gets a hop. */
export function isNativeSocket(socket: Duplex): boolean {
  return nativeOf(socket)?.isStreamBase === true;
}

/**
 * A figure that changes whenever the system takes more of the socket's writes, or `undefined` if none waits.
 * Without the handle's counters only whole writes count, and those of a session on the real socket do not.
 */
export function sendProgress(socket: Duplex): number | undefined {
  const outer = nativeOf(socket);
  const { bytesWritten = 0, writeQueueSize = 0 } = outer?._parent ?? outer ?? {};
  const unsent = socket.writableLength + writeQueueSize;
  return unsent > 0 ? bytesWritten - unsent : undefined;
}
