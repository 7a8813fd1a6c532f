import type { Http2Session, Http2Stream } from "node:http2";
import type { Duplex } from "node:stream";
import type { Link } from "../../h2/link.js";

/** By session and by socket. */
export const links = new WeakMap<object, Link>();

/**
 * The coding of the connection under a session, a stream or a wrapped socket, if hopzip is on it.
 *
 * @example
 * session.on("close", () => console.log(linkOf(session).received));
 */
export function linkOf(subject: Http2Session | Http2Stream | Duplex): Link | undefined {
  const { session } = subject as Partial<Http2Stream>;
  return links.get(subject) ?? (session && links.get(session));
}
