// The two methods of Node's that the agent replaces, on objects that only undici holds. Both are public, so there is
// nothing to probe.
import type { ClientHttp2Session, ClientHttp2Stream } from "node:http2";
import type { Socket } from "node:net";

/** undici writes a head in one piece, as Latin-1 text. It writes nothing else that way but the framing of chunks. */
const HEAD = /^\S+ [^\r\n]+ HTTP\/1\.1\r\n/;

/**
 * Lets `edit` change each request head that undici writes, until it returns `undefined`. An interceptor will not do:
 * it runs before undici has chosen a protocol, and undici writes the Connection header itself. If undici came to
 * write its heads otherwise, requests would ask for no compression.
 */
export function editHeads(socket: Socket, edit: (head: string) => string | undefined): void {
  const write = socket.write as (chunk: unknown, ...rest: unknown[]) => boolean;
  socket.write = (chunk: unknown, ...rest: unknown[]): boolean => {
    const isHead = rest[0] === "latin1" && typeof chunk === "string" && HEAD.test(chunk);
    const edited = isHead ? edit(chunk) : chunk;
    if (isHead && edited === undefined) socket.write = write;
    return write.call(socket, edited ?? chunk, ...rest);
  };
}

type Request = ClientHttp2Session["request"];

/** Has `open` make each of undici's streams, through Node's `request`. undici shows its streams to no handler. */
export function interceptRequests(
  session: ClientHttp2Session,
  open: (request: Request, ...parameters: Parameters<Request>) => ClientHttp2Stream,
): void {
  const request = session.request.bind(session);
  session.request = (headers, options) => open(request, headers, options);
}
