import type { Socket } from "node:net";
import type { Link } from "../h2/link.js";
import { linkOf } from "./http2/links.js";
import type { Http2Config, Http2Options } from "./http2/options.js";
import { wrapSocket } from "./http2/wrap-socket.js";

/** The options for a connection whose library sets the flow-control windows itself. */
export type ClientSocketOptions = Omit<Http2Options, "window" | "maxUnread" | "maxTotalUnread">;

/**
 * Puts a hop on a connection that a library has made, and is about to give to its own `http2.connect`. A response
 * whose compressed frames stand for more than `maxDecodedLength` bytes fails with OUTPUT_LIMIT.
 */
export function wrapClientSocket(
  socket: Socket,
  config: Http2Config,
  secure: boolean,
  maxDecodedLength?: number,
): Socket {
  const options = { ...config, role: "client" as const, secure: secure || undefined, maxDecodedLength };
  const wrapped = wrapSocket(socket, options);
  config.onLink?.(linkOf(wrapped) as Link);
  return wrapped;
}
