// A FIN says that a client has finished sending, but not whether it still reads. Only a write can tell: a client that
// has left answers it with a reset. While the upstream is quiet we have nothing to write, so we send a byte that is sure
// to fit whatever comes next: the "H" of the status line, or a leading zero of the next chunk's size.
import type { Socket } from "node:net";
import { EMPTY } from "../../codec/bytes.js";
import { hasHeadLeft } from "../../node/internals/outgoing.js";
import { interceptWrites } from "../../node/internals/socket.js";
import { asOneWrite, bytesOf, responseOn } from "./internals.js";

const CHECK_EVERY_MS = 250;

/** Makes the socket of a client that has left fail soon, so that its exchange is cancelled. */
export function noticeLeaving(socket: Socket): void {
  let probe: "H" | "0" | undefined;
  let isAhead = false;
  const passOn = interceptWrites(socket, (writes, done) => {
    if (!probe && !isAhead) return passOn(writes, done);
    const bytes = Buffer.concat([Buffer.from(probe ?? ""), ...writes.map(bytesOf)]);
    const skipped = isAhead && bytes.length > 0 ? 1 : 0;
    isAhead = probe === "H" || (isAhead && skipped === 0);
    probe = undefined;
    passOn(asOneWrite([bytes.subarray(skipped)]), done);
  });

  socket.once("end", () => {
    if (!socket.writable) return;
    const writtenAtEnd = socket.bytesWritten;
    let hasProbed = false;
    const timer = setInterval(() => {
      const response = responseOn(socket);
      if (wasReset(socket)) return void socket.destroy();
      if (hasProbed || !response || socket.writableLength > 0 || socket.bytesWritten > writtenAtEnd) return;
      if (!hasHeadLeft(response)) probe = "H";
      else if (response.chunkedEncoding && !response.writableEnded) probe = "0";
      hasProbed = true;
      if (probe && socket.writable) socket.write(EMPTY);
    }, CHECK_EVERY_MS);
    socket.once("close", () => clearInterval(timer));
  });
}

/** Nothing reads after a FIN, so no error tells of a reset. But the socket then has no peer. Node's getters cache it. */
function wasReset(socket: Socket): boolean {
  return Boolean((socket as { _handle?: { getpeername?(out: object): number } })._handle?.getpeername?.({}));
}
