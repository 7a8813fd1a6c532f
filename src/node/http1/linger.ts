// Closing with unread input sends a TCP reset, which can overtake the answer. So we read on while the peer still sends.
import type { Socket } from "node:net";

const SILENCE_MS = 2000;

/** As nginx's `lingering_time`. */
const LONGEST_MS = 30_000;

export function endAndLinger(socket: Socket, last?: Uint8Array): void {
  if (socket.writable) socket.end(last as Uint8Array);
  // Where node:http has paused a flood of pipelined requests, it asserts that nothing is read.
  if (!(socket as { _paused?: boolean })._paused) socket.resume();
  let { bytesRead } = socket;
  let waited = 0;
  const timer = setInterval(() => {
    waited += SILENCE_MS;
    if (socket.bytesRead === bytesRead || waited >= LONGEST_MS) {
      clearInterval(timer);
      socket.destroy();
    }
    ({ bytesRead } = socket);
  }, SILENCE_MS).unref();
  socket.once("close", () => clearInterval(timer));
}
