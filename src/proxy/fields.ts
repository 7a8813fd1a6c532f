import { type IncomingHttpHeaders, type OutgoingHttpHeaders, sensitiveHeaders } from "node:http2";
import { isIPv6, type Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { parseList } from "../http/list.js";
import type { Field, Message } from "./messages.js";

/** The hop-by-hop fields (RFC 9110 sections 7.6.1 and 11.7), then the two that each hop writes for itself. */
const NEVER_FORWARDED = new Set([
  "connection",
  "http2-settings",
  "keep-alive",
  "proxy-authenticate",
  "proxy-authorization",
  "proxy-connection",
  "te",
  "transfer-encoding",
  "upgrade",
  "content-length",
  "host",
]);

/** For node:http's `maxHeadersCount`, past which it drops fields without a word. */
export const EVERY_FIELD = 0;

/** Node reads fields as Latin-1, but writes a head that goes ahead of its body in the socket's default, UTF-8. */
export function keepFieldBytes(socket: Socket): void {
  socket.setDefaultEncoding("latin1");
}

/** From Node's raw list of names and values in turn. Pseudo-fields are left out. */
export function readFields(raw: readonly string[], http2Headers?: IncomingHttpHeaders): Field[] {
  const sensitive = (http2Headers as Record<symbol, string[] | undefined> | undefined)?.[sensitiveHeaders];
  const fields: Field[] = [];
  for (let at = 0; at < raw.length; at += 2) {
    const name = raw[at] as string;
    if (name[0] !== ":") fields.push([name, raw[at + 1] as string, sensitive?.includes(name)]);
  }
  return fields;
}

export function valuesOf(fields: readonly Field[], lowerCaseName: string): string[] {
  return fields.filter(([name]) => name.toLowerCase() === lowerCaseName).map(([, value]) => value);
}

/** What may be forwarded. For trailers, `head` is the fields whose Connection speaks for them. */
export function endToEnd(fields: readonly Field[], head = fields): Field[] {
  const named = new Set(parseList(valuesOf(head, "connection")));
  return fields.filter(([written]) => {
    const name = written.toLowerCase();
    return !NEVER_FORWARDED.has(name) && !named.has(name);
  });
}

export function withVia({ fields, version }: Message): Field[] {
  return [...fields, ["Via", `${version} hopzip`]];
}

const CLOSED_QUOTES = /^(?:[^"]|"(?:[^"\\]|\\.)*")*$/;

/** Adds this hop to Forwarded (RFC 7239). `authority` has been checked, and holds no quote. */
export function withForwarded(
  fields: readonly Field[],
  socket: Socket,
  authority: string,
  by: string | undefined,
): Field[] {
  const address = socket.remoteAddress?.replace(/^::ffff:(?=\d+\.)/, "") ?? "unknown";
  const client = isIPv6(address) ? `"[${address}]"` : address;
  // A quote that the client left open would swallow our element, the one that the upstream can trust.
  const kept = fields.filter(
    ([name, value]) => name.toLowerCase() !== "forwarded" || CLOSED_QUOTES.test(value),
  );
  const element = `for=${client};host="${authority}";proto=${schemeOf(socket)}`;
  return [...kept, ["Forwarded", by ? `${element};by=${by}` : element]];
}

export function schemeOf(socket: Socket): "http" | "https" {
  return (socket as Partial<TLSSocket>).encrypted ? "https" : "http";
}

/** nghttp2 answers a longer field, or a block of more than nine frames, by closing the connection that others share. */
const LONGEST_HTTP2_FIELD = 64 * 1024;
const LONGEST_HTTP2_BLOCK = 128 * 1024;

/** The most that HPACK adds to a literal field of such a length. */
const HPACK_OVERHEAD = 9;

/** node:http2 throws at a second line of these, but for Cookie, whose many crumbs could pass a peer's limit on lines. */
const SINGLE_LINE = new Set(
  `access-control-allow-credentials access-control-max-age access-control-request-method age authorization
  content-encoding content-language content-location content-md5 content-range content-type cookie date dnt etag expires from
  if-match if-modified-since if-none-match if-range if-unmodified-since last-modified location max-forwards range
  referer retry-after tk upgrade-insecure-requests user-agent x-content-type-options`.split(/\s+/),
);

/** Empty lines add nothing, and would leave a blank at the end, for which HTTP/2 drops the field (RFC 9113 section 8.2.1). */
function joinLines(name: string, values: readonly string[]): string {
  return values.filter((value) => value !== "").join(name === "cookie" ? "; " : ", ");
}

/** Each line stays a line where node:http2 allows it. Throws for fields that are too large for HTTP/2. */
export function toHttp2Headers(fields: readonly Field[], length?: number): OutgoingHttpHeaders {
  const groups = new Map<string, string[]>();
  const sensitive: string[] = [];
  let blockLength = 0;
  for (const [written, value, isSensitive] of fields) {
    const name = written.toLowerCase();
    const values = groups.get(name) ?? [];
    values.push(value);
    groups.set(name, values);
    if (isSensitive) sensitive.push(name);
    blockLength += name.length + value.length + HPACK_OVERHEAD;
  }
  const headers: Record<string, string | string[]> = Object.create(null);
  let longest = 0;
  for (const [name, values] of groups) {
    const lines = SINGLE_LINE.has(name) ? [joinLines(name, values)] : values;
    longest = lines.reduce((most, line) => Math.max(most, name.length, line.length), longest);
    headers[name] = lines.length > 1 ? lines : (lines[0] as string);
  }
  if (longest > LONGEST_HTTP2_FIELD || blockLength > LONGEST_HTTP2_BLOCK) {
    throw new RangeError("the fields are too large for HTTP/2");
  }
  if (length !== undefined) headers["content-length"] = String(length);
  return Object.assign(headers, { [sensitiveHeaders]: sensitive });
}

/** HTTP/2 lets a client split its Cookie, and HTTP/1.1 does not (RFC 9113 section 8.2.3). */
export function withOneCookie(fields: readonly Field[]): Field[] {
  const first = fields.findIndex(([name]) => name === "cookie");
  return fields.flatMap((field, at): Field[] => {
    if (at === first) return [["cookie", joinLines("cookie", valuesOf(fields, "cookie"))]];
    return field[0] === "cookie" ? [] : [field];
  });
}

/** Names and values in turn. */
export function toHttp1Lines(fields: readonly Field[]): string[] {
  return fields.flatMap((field) => [field[0], field[1]]);
}

/**
 * A message's lines on HTTP/1.1, with its framing. Only a chunked body has room for trailers, so where they are
 * announced or `wantsTrailers`, chunks take the place of the length.
 */
export function frameForHttp1(message: Message, canChunk: boolean, wantsTrailers: boolean): string[] {
  const { fields, length, body } = message;
  const expectsTrailers = body?.canHaveTrailers && (wantsTrailers || valuesOf(fields, "trailer").length > 0);
  if (canChunk && body && (length === undefined || expectsTrailers)) {
    return [...toHttp1Lines(fields), "Transfer-Encoding", "chunked"];
  }
  // Node throws at a Trailer field on a message without chunks.
  const lines = toHttp1Lines(fields.filter(([name]) => name.toLowerCase() !== "trailer"));
  return length === undefined ? lines : [...lines, "Content-Length", String(length)];
}
