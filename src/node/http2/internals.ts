// What hopzip knows of the insides of Node's servers, sessions and sockets. For streams, see stream-internals.ts.
import type { EventEmitter } from "node:events";
import http2, { type Http2Session, type Http2Stream } from "node:http2";
import type { Socket } from "node:net";
import { Duplex } from "node:stream";
import { HopzipError } from "../../codec/errors.js";
import { hiddenField, symbolOf } from "./hidden.js";

/** Node's `JSStream`: a native socket handle whose reads and writes are carried out by JavaScript. */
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

interface SessionHandle {
  receive(bytes: Uint8Array): void;
  ongracefulclosecomplete?(): void;
}

export const sessionHandleOf = hiddenField<SessionHandle>("kHandle");
const sessionStateOf = hiddenField<{ streams: Map<number, Http2Stream> }>("state");
const ownSocketOf = hiddenField<Socket>("socket");
const timerOf = hiddenField<NodeJS.Timeout>("timeout");
const optionsOf = hiddenField<{ settings?: http2.Settings }>("options");

/** Runs the ticks and promise reactions that are due, as Node does after each of its native callbacks. */
export const runTicks = (process as { _tickCallback?: () => void })._tickCallback as () => void;

let handleClass: (new () => SocketHandle) | undefined;
/** The first releases of Node 20 mark a socket only after they have wrapped it and listened to it. */
let marksSocketLate = false;

export function createSocketHandle(): SocketHandle {
  handleClass ??= probeRuntime();
  return new handleClass();
}

/** Throws UNSUPPORTED_RUNTIME now, rather than on the first connection. */
export function checkRuntime(): void {
  handleClass ??= probeRuntime();
}

export function unsupported(lack: string): HopzipError {
  return new HopzipError(
    "UNSUPPORTED_RUNTIME",
    `this runtime's node:http2 is not Node's, as it lacks ${lack}: use wrapStreams or Hop`,
  );
}

/** Tries each hook on a session that leads nowhere. Node makes the handle that we need for any plain Duplex. */
function probeRuntime(): new () => SocketHandle {
  const nowhere = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  const session = http2.connect("http://localhost", { createConnection: () => nowhere });
  session.on("error", () => {});
  try {
    const handle = (session.socket as { _handle?: Partial<SocketHandle> } | undefined)?._handle;
    if (!handle?.readBuffer || !handle.finishWrite) throw unsupported("a socket handle for JavaScript");
    marksSocketLate = sessionOf(nowhere) !== session;
    if (marksSocketLate && sessionOf(ownSocketOf(session) ?? {}) !== session) {
      throw unsupported("a socket's link to its session");
    }
    if (!sessionStateOf(session)?.streams) throw unsupported("a session's table of streams");
    if (!sessionHandleOf(session)?.receive) throw unsupported("a session's native handle");
    if (typeof runTicks !== "function") throw unsupported("a way to run its ticks");
    return handle.constructor as new () => SocketHandle;
  } finally {
    session.destroy();
  }
}

export type ConnectionListener = (this: EventEmitter, socket: Socket) => void;

/** Wraps the listener by which an HTTP/2 server takes a connection. Other listeners keep their order. */
export function wrapConnectionListener(
  server: EventEmitter,
  event: string,
  wrap: (original: ConnectionListener) => ConnectionListener,
): void {
  const listeners = server.rawListeners(event) as ConnectionListener[];
  const original = listeners.find(({ name }) => name === "connectionListener");
  if (original === undefined || optionsOf(server) === undefined) {
    throw unsupported("the listener by which a server takes connections");
  }
  server.removeAllListeners(event);
  for (const listener of listeners) server.on(event, listener === original ? wrap(original) : listener);
}

/** The settings that a server was created or updated with. */
export function settingsOf(server: object): http2.Settings {
  return optionsOf(server)?.settings ?? {};
}

/** Gives the server's new sessions this stream window, until the returned function is called. */
export function lendWindow(server: object, window: number): () => void {
  const options = optionsOf(server) as { settings?: http2.Settings };
  const own = options.settings;
  const widened = { ...own, initialWindowSize: window };
  options.settings = widened;
  return () => {
    if (options.settings === widened) options.settings = own;
  };
}

/** Whether the server's `close` closes its sessions too, as in later versions of Node. */
export function closesItsSessions(server: object): boolean {
  return symbolOf(server, "sessions") !== undefined;
}

/** Calls back when a node:http2 session has been built on this socket, before it has a stream or has sent a byte. */
export function whenSessionTakes(socket: Socket, callback: (session: Http2Session) => void): void {
  // A session marks the socket as its own and listens for its errors. At last it listens to itself.
  let isTaken = false;
  const look = (): void => {
    const session = isTaken ? undefined : sessionOf(socket);
    if (session === undefined) return;
    isTaken = true;
    socket.off("newListener", look);
    session.on("newListener", function onBuilt() {
      if (sessionStateOf(session) === undefined) return;
      session.off("newListener", onBuilt);
      callback(session);
    });
  };
  socket.on("newListener", look);
  if (!marksSocketLate) return;
  const { setNoDelay } = socket;
  socket.setNoDelay = (isOn) => {
    look();
    return setNoDelay.call(socket, isOn);
  };
}

/** The key is a private symbol, or a string on Node 20. In a `vm` context a session is no `instanceof Object`. */
function sessionOf(socket: object): Http2Session | undefined {
  return Reflect.ownKeys(socket)
    .map((key) => Object.getOwnPropertyDescriptor(socket, key)?.value)
    .find((value) => typeof value?.goaway === "function");
}

/**
 * The session's open streams, by id. Node sets a stream as it gets its id, gets it first thing for each field
 * block that arrives, and deletes it as it is destroyed.
 */
export function streamTableOf(session: Http2Session): Map<number, Http2Stream> {
  return (sessionStateOf(session) as { streams: Map<number, Http2Stream> }).streams;
}

/** What Node reports a field block to when the stream is gone. It has the session's timer, and does nothing else. */
export function deafStream(session: Http2Session): Http2Stream {
  const ignore = { value: () => false };
  const members = {
    session: { value: session },
    destroyed: { value: true },
    push: ignore,
    emit: ignore,
    close: ignore,
  };
  return Object.create(session, members);
}

/**
 * Node 20 looks once whether a closing session is done, a turn after its last stream. If a reset that can no longer be
 * sent is queued just then, the session stays for ever. That order comes about when we feed it, so we look again.
 */
export function finishClosing(session: Http2Session): void {
  setImmediate(() => setImmediate(() => sessionHandleOf(session)?.ongracefulclosecomplete?.()));
}

/** Node leaves a closed session's `setTimeout` running, and the timer holds all of the connection until it is due. */
export function stopSessionTimer(session: Http2Session): void {
  clearTimeout(timerOf(session));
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

/** Whether a session can read and write this socket with no JavaScript between. */
export function isNativeSocket(socket: Duplex): boolean {
  return nativeOf(socket)?.isStreamBase === true;
}

/**
 * A figure that changes whenever the system takes more of the socket's writes, or `undefined` if none waits.
 * `writableLength` falls only when a whole write is done, and a session's own writes bypass it.
 */
export function sendProgress(socket: Duplex): number | undefined {
  const outer = nativeOf(socket);
  const { bytesWritten = 0, writeQueueSize = 0 } = outer?._parent ?? outer ?? {};
  const unsent = socket.writableLength + writeQueueSize;
  return unsent > 0 ? bytesWritten - unsent : undefined;
}
