// undici's HTTP/2 client fails on some exchanges that its HTTP/1.1 client carries. The agent makes HTTP/2 the default,
// so it mends them between undici and node:http2.
import type { ClientHttp2Session, ClientHttp2Stream, OutgoingHttpHeaders } from "node:http2";
import { groupLines } from "../http/lines.js";
import { parseList } from "../http/list.js";
import { interceptEvents } from "../node/internals/methods.js";
import { interceptRequests } from "../node/internals/undici.js";

/** Those that undici lets through, and node:http2 throws at (RFC 9113 section 8.2.2). */
const CONNECTION_SPECIFIC = new Set(["te", "proxy-connection", "http2-settings"]);
const OUTER_BLANKS = /^[ \t]+|(?<![ \t])[ \t]+$/g;

export function mendRequests(session: ClientHttp2Session): void {
  interceptRequests(session, (request, given = {}, options) => {
    const headers = forHttp2(given as OutgoingHttpHeaders);
    // undici never ends a stream for a body that turns out to be empty.
    const isEmpty = headers["content-length"] === "0";
    const stream = request(headers, isEmpty ? { ...options, endStream: true } : options);
    delayTrailers(stream);
    return stream;
  });
}

/** undici 6 and 7 do not catch what `request` throws, so a header that it refuses would end the process. */
function forHttp2(given: OutgoingHttpHeaders): OutgoingHttpHeaders {
  const headers: OutgoingHttpHeaders = Object.create(null);
  for (const [name, [, value]] of groupLines(given)) {
    if (name === "te" && parseList(value).includes("trailers")) headers.te = "trailers";
    if (CONNECTION_SPECIFIC.has(name)) continue;
    // HTTP/1.1 ignores blanks around a value. An HTTP/2 peer would drop the whole line.
    const lines = [value ?? []].flat().map((line) => String(line).replace(OUTER_BLANKS, ""));
    // As undici joins the lines of one spelling. node:http2 refuses a second line of many headers.
    if (lines.length > 0) headers[name] = name === "cookie" ? lines : lines.join(", ");
  }
  return headers;
}

/** undici stops reading a body when its trailers arrive, and drops without an error what the stream still holds. */
function delayTrailers(stream: ClientHttp2Stream): void {
  const emit = interceptEvents(stream, (event, parameters) => {
    if (event !== "trailers" || stream.readableEnded) return true;
    stream.prependOnceListener("end", () => emit(event, ...parameters));
    return false;
  });
}
