// node:http ends a connection when its peer does, and loses what has not been written by then. Stock Node has often
// finished before it sees the FIN, where we are still coding. So the FIN waits for as long as we are the ones behind.
import type { Duplex } from "node:stream";

const holders = new WeakMap<Duplex, () => () => void>();

/** Keeps the peer's end from the socket's listeners. Returns the function that lets go, to be called once. */
export function holdPeerEnd(socket: Duplex): () => void {
  const hold = holders.get(socket) ?? intercept(socket);
  holders.set(socket, hold);
  return hold();
}

function intercept(socket: Duplex): () => () => void {
  const { push } = socket;
  let holds = 0;
  let isWaiting = false;
  socket.push = (chunk, encoding) => {
    if (chunk !== null || holds === 0) return push.call(socket, chunk, encoding);
    isWaiting = true;
    return false;
  };
  const release = (): void => {
    if (--holds > 0 || !isWaiting) return;
    isWaiting = false;
    // The application first gets to act on what was just finished.
    setImmediate(() => socket.push(null));
  };
  return () => {
    holds++;
    return release;
  };
}
