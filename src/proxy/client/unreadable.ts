import type { Duplex } from "node:stream";
import { formatRefusal } from "../../node/http1/connection.js";
import { hasHeadLeft } from "../../node/internals/outgoing.js";
import { responseOn } from "./internals.js";

const STATUS_BY_CODE: Readonly<Record<string, number>> = {
  ERR_HTTP_REQUEST_TIMEOUT: 408,
  HPE_CHUNK_EXTENSIONS_OVERFLOW: 413,
  HPE_HEADER_OVERFLOW: 431,
};

/** For 'clientError'. Node's own answer to a request that its parser refuses has the same status, but gives no reason. */
export function refuseUnreadable(error: NodeJS.ErrnoException, socket: Duplex): void {
  const response = responseOn(socket);
  if (socket.writable && !(response && hasHeadLeft(response))) {
    socket.write(formatRefusal(STATUS_BY_CODE[error.code ?? ""] ?? 400, `hopzip proxy: ${error.message}`));
  }
  socket.destroy(error);
}
