// Everything that hopzip knows of Node's insides is in this file. test/http2/ exercises each item.
import type { EventEmitter } from "node:events";
import http2 from "node:http2";
import type { Socket } from "node:net";
import { Duplex } from "node:stream";
import { HopzipError } from "../../codec/errors.js";

/** Node's `JSStream`: a native socket handle whose reads and writes are carried out by JavaScript. */
export interface StreamHandle {
  isClosing(): boolean;
  onreadstart(): number;
  onreadstop(): number;
  /** At most one write is in flight. The chunks are copies. */
  onwrite(request: object, chunks: Buffer[]): number;
  onshutdown(request: object): number;
  close(callback: () => void): void;
  readBuffer(bytes: Uint8Array): void;
  emitEOF(): void;
  finishWrite(request: object, status: number): void;
  finishShutdown(request: object, status: number): void;
}

type HandleClass = new () => StreamHandle;

let handleClass: HandleClass | undefined;

export function createStreamHandle(): StreamHandle {
  handleClass ??= findHandleClass();
  return new handleClass();
}

/** Throws UNSUPPORTED_RUNTIME now, rather than on the first connection. */
export function checkRuntime(): void {
  handleClass ??= findHandleClass();
}

/** The class is not exported, but node:http2 makes one for any session over a plain Duplex. */
function findHandleClass(): HandleClass {
  const nowhere = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
  const session = http2.connect("http://localhost", { createConnection: () => nowhere });
  session.on("error", () => {});
  const handle = (session.socket as { _handle?: Partial<StreamHandle> } | undefined)?._handle;
  session.destroy();
  if (typeof handle?.readBuffer === "function" && typeof handle.finishWrite === "function") {
    return handle.constructor as HandleClass;
  }
  throw new HopzipError(
    "UNSUPPORTED_RUNTIME",
    "this runtime's node:http2 is not Node's: use wrapStreams or Hop",
  );
}

type ConnectionListener = (this: EventEmitter, socket: Socket) => void;

/** Wraps the listener by which an HTTP/2 server takes a connection. Other listeners keep their order. */
export function wrapConnectionListener(
  server: EventEmitter,
  event: string,
  wrap: (original: ConnectionListener) => ConnectionListener,
): void {
  const listeners = server.rawListeners(event) as ConnectionListener[];
  const original = listeners.find(({ name }) => name === "connectionListener");
  if (original === undefined) {
    throw new HopzipError("INVALID_OPTION", "the server is attached already, or is not from node:http2");
  }
  server.removeAllListeners(event);
  for (const listener of listeners) server.on(event, listener === original ? wrap(original) : listener);
}

/** The settings that a server was created or updated with. */
export function settingsOf(server: object): http2.Settings {
  return findBySymbol<{ settings?: http2.Settings }>(server, "options")?.settings ?? {};
}

/** Calls back as soon as a node:http2 session takes this socket, which is before the session has sent anything. */
export function whenSessionTakes(socket: Socket, callback: (session: http2.Http2Session) => void): void {
  // A session marks the socket as its own, and then listens for its errors.
  socket.on("newListener", function look() {
    const session = findHidden<http2.Http2Session>(
      socket,
      (value) => value instanceof Object && "goaway" in value,
    );
    if (session === undefined) return;
    socket.off("newListener", look);
    callback(session);
  });
}

/** Node leaves a closed session's `setTimeout` running, and the timer holds all of the connection until it is due. */
export function stopSessionTimer(session: http2.Http2Session): void {
  clearTimeout(findBySymbol<NodeJS.Timeout>(session, "timeout"));
}

/** Fails the stream's request in the compatibility API, which would end it cleanly whatever closed the stream. */
export function failRequest(stream: http2.Http2Stream, error: Error): void {
  type Request = http2.Http2ServerRequest & { _readableState: { emitClose: boolean } };
  const request = findHidden<Request>(stream, (value) => value instanceof http2.Http2ServerRequest);
  if (request === undefined) return;
  // Node emits `close` itself when the stream closes. Few handlers listen for `error`, and none must crash.
  request._readableState.emitClose = false;
  request.on("error", () => {}).destroy(error);
}

/** Makes a stream that is about to close do so with an error. It keeps Node's own, if any, and its `rstCode`. */
export function failInsteadOfEnding(stream: http2.Http2Stream, error: Error): void {
  const { _destroy: destroy, push } = stream;
  stream._destroy = (given, callback) => destroy.call(stream, given, (own) => callback(own ?? error));
  // After a reset with NO_ERROR, Node ends the body and destroys the stream only once that has been read.
  stream.push = (chunk: Buffer | null) => {
    if (chunk !== null) return push.call(stream, chunk);
    // Node goes on using the stream after this call.
    process.nextTick(() => stream.destroy());
    return false;
  };
  // Node would have emitted no error, so the application may have no listener.
  stream.on("error", () => {});
}

/** Keeps Node from sending END_STREAM on this stream. It answers as a handle does that has shut down already. */
export function withholdEndStream(stream: http2.Http2Stream): void {
  const handle = findBySymbol<{ shutdown(): number }>(stream, "kHandle");
  if (handle !== undefined) handle.shutdown = () => 1;
}

/** The bytes still to be sent of a body that has been ended, if all of them are in the write in flight. */
export function remainingLength(stream: http2.Http2Stream): number | undefined {
  const waiting = (stream as { writableBuffer?: unknown[] }).writableBuffer;
  // A file that Node sends by itself is ended from the start, and passes through no write.
  if (!stream.writableEnded || stream.writableLength === 0 || waiting?.length !== 0) return undefined;
  // writableLength counts a string's characters. What bufferSize adds to it is the write's bytes.
  return stream.bufferSize - stream.writableLength;
}

/** What the system has yet to take of a socket's writes. `writableLength` falls only when a whole write is done. */
export function unsentBytes(socket: Duplex): number {
  const handle = (socket as { _handle?: { writeQueueSize?: number } | null })._handle;
  return socket.writableLength + (handle?.writeQueueSize ?? 0);
}

function findBySymbol<T>(owner: object, description: string): T | undefined {
  return findHidden(owner, (_, key) => typeof key === "symbol" && key.description === description);
}

/** The keys are mostly private symbols, but Node 20 files a socket's session under a string. */
function findHidden<T>(
  owner: object,
  matches: (value: unknown, key: string | symbol) => boolean,
): T | undefined {
  const key = Reflect.ownKeys(owner).find((candidate) => matches(Reflect.get(owner, candidate), candidate));
  return key === undefined ? undefined : Reflect.get(owner, key);
}
