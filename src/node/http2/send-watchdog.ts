import type { Duplex } from "node:stream";
import { Timer } from "../../coding/timer.js";
import { HopError } from "../../h2/errors.js";
import { sendProgress } from "./internals.js";

/** Progress within one write raises no event, so it is looked for. A stall is seen at most a quarter late. */
const LOOKS_PER_TIMEOUT = 4;

/** Calls back if the socket has output waiting, and takes none of it for `timeout` milliseconds. */
export function watchSending(socket: Duplex, timeout: number, onStall: (error: HopError) => void): void {
  let last: number | undefined;
  let stillLooks = 0;
  const timer = new Timer(timeout / LOOKS_PER_TIMEOUT, () => {
    const progress = sendProgress(socket);
    stillLooks = progress !== undefined && progress === last ? stillLooks + 1 : 0;
    last = progress;
    if (socket.destroyed) return;
    if (stillLooks < LOOKS_PER_TIMEOUT) timer.start();
    else onStall(new HopError("PEER_STALLED", `the socket took none of our output for ${timeout} ms`));
  });
  timer.start();
  socket.once("close", () => timer.stop());
}
