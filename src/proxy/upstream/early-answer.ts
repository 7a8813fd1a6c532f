// An upstream that refuses an upload may answer and close without reading it. Our next write then fails, and Node
// would destroy the socket with the answer still unread in it. So writes fail in silence, and the reading side decides.
import type { Socket } from "node:net";
import { interceptWrites } from "../../node/internals/socket.js";

export function readOnAfterFailedWrite(socket: Socket): void {
  let failure: NodeJS.ErrnoException | undefined;
  const passOn = interceptWrites(socket, (writes, done) => {
    if (failure) return done();
    passOn(writes, (error?: NodeJS.ErrnoException | null) => {
      if (error?.code !== "EPIPE" && error?.code !== "ECONNRESET") return done(error);
      failure = error;
      done();
    });
  });
  // The system reports a reset only once. What is left of it looks like a FIN, which would end some bodies cleanly.
  socket.prependListener("end", () => {
    if (failure?.code === "ECONNRESET") socket.emit("error", failure);
  });
}
