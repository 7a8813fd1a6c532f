import type { Duplex } from "node:stream";

/** Closing with unread input sends a TCP reset, which can overtake the answer. So we first read on for a moment. */
const LINGER_MS = 2000;

export function endAndLinger(socket: Duplex, last?: Uint8Array): void {
  if (socket.writable) socket.end(last);
  // Where node:http has paused a flood of pipelined requests, it asserts that nothing is read.
  if (!(socket as { _paused?: boolean })._paused) socket.resume();
  const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
  socket.once("close", () => clearTimeout(timer));
}
