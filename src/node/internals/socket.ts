// Hooks on the socket of an HTTP/1 connection.
import type { OutgoingMessage } from "node:http";
import type { Socket } from "node:net";
import type { Duplex } from "node:stream";
import type { WriteCallback } from "../../body/encoding-pump.js";

/** The most that Linux takes into a socket's buffer by default, and so the most that outlives `destroy` on stock Node. */
export const SOCKET_BUFFER_LENGTH = 4 * 2 ** 20;

/** A pipelined response has no socket until its turn, but its request has. */
export function socketOf(message: OutgoingMessage): Socket | undefined {
  return message.socket ?? (message as Partial<OutgoingMessage>).req?.socket;
}

export interface SocketWrite {
  readonly chunk: string | Uint8Array;
  readonly encoding: BufferEncoding;
}

/** The next call waits for `done`. */
export type SocketWriter = (writes: SocketWrite[], done: WriteCallback) => void;

/**
 * Hands `writer` all that leaves a socket's Writable, beneath its queue and its corks. Returns the way on to the system.
 *
 * A stream in between would need a stand-in socket, which costs every plain message too. The probe in outgoing.ts
 * covers this hook: without it, no body gets a transfer coding.
 */
export function interceptWrites(socket: Duplex, writer: SocketWriter): SocketWriter {
  const { _write: write, _writev: writev } = socket;
  socket._write = (chunk, encoding, done) => writer([{ chunk, encoding }], done);
  if (writev) socket._writev = writer;
  return (writes, done) => {
    const [{ chunk, encoding }] = writes as [SocketWrite];
    if (writev && writes.length > 1) writev.call(socket, writes, done);
    else write.call(socket, chunk, encoding, done);
  };
}

/** A body that is written, and still being compressed. Stock Node would have handed it to the system by now. */
export interface Backlog {
  /** Sends what is written within this call, if a socket's buffer could hold it. */
  catchUp?(): void;
  /** Answers `true` if it will run `end` itself, once the body is out. */
  postpone?(end: () => void): boolean;
}

const backlogs = new WeakMap<Duplex, Set<Backlog>>();

/**
 * Lets a backlog out before the socket ends or is destroyed. Returns the function that cancels this.
 * No event comes before either, so the two public methods are replaced.
 */
export function sendBeforeClosing(socket: Duplex, backlog: Backlog): () => void {
  const waiting = backlogs.get(socket) ?? interceptClosing(socket);
  waiting.add(backlog);
  return () => waiting.delete(backlog);
}

function interceptClosing(socket: Duplex): Set<Backlog> {
  const waiting = new Set<Backlog>();
  const { end, destroy } = socket;
  backlogs.set(socket, waiting);
  socket.end = (...args: unknown[]) => {
    for (const backlog of waiting) {
      if (backlog.postpone?.(() => Reflect.apply(socket.end, socket, args))) return socket;
    }
    return Reflect.apply(end, socket, args);
  };
  socket.destroy = (error) => {
    if (!socket.destroyed) for (const backlog of waiting) backlog.catchUp?.();
    return destroy.call(socket, error);
  };
  return waiting;
}

/**
 * Postpones the socket's `end` until the returned function is called. node:http ends a connection when its peer does.
 * Stock Node has often finished before it sees that FIN, while we are still compressing or decoding.
 */
export function holdEnd(socket: Duplex): () => void {
  const ends: (() => void)[] = [];
  const cancel = sendBeforeClosing(socket, { postpone: (end) => ends.push(end) > 0 });
  return () => {
    cancel();
    // The application first gets to act on what was just finished.
    for (const end of ends.splice(0)) setImmediate(end);
  };
}

/**
 * Whether a server's socket may be resumed. While node:http has paused a flood of pipelined requests, it asserts that
 * nothing is read, and `isPaused` does not tell that pause from others. Without the flag, the socket is left alone.
 */
export function mayResume(socket: Duplex): boolean {
  const { _paused: isFlooded, parser } = socket as { _paused?: boolean; parser?: unknown };
  return isFlooded === undefined ? !parser : !isFlooded;
}
