// Headers cross the proxy as Node's raw lists, names and values in turn, and are read once on the way in.
import { type IncomingHttpHeaders, type OutgoingHttpHeaders, sensitiveHeaders } from "node:http2";
import { forEachLine } from "../http/lines.js";
import { parseList } from "../http/list.js";

/** The headers of a head, or the trailers of a body. */
export interface HeaderBlock {
  /** Names and values in turn. */
  readonly lines: readonly string[];
  /** The names that HPACK never indexed, which an intermediary must keep so (RFC 7541 section 7.1.3). */
  readonly sensitive?: readonly string[] | undefined;
}

export const NO_HEADERS: HeaderBlock = { lines: [] };

const NO_NAMES: readonly string[] = [];
const ONLY_KEEP_ALIVE = ["keep-alive"];

/** For node:http's `maxHeadersCount`, past which it drops headers without a word. */
export const EVERY_HEADER = 0;

/**
 * What a peer sent, sorted into the lines to forward and the values that the proxy acts on. Repeated lines of such a
 * value are joined with commas.
 */
export class ReceivedHeaders implements HeaderBlock {
  /** Without the hop-by-hop headers (RFC 9110 sections 7.6.1 and 11.7), Host and Content-Length. */
  lines: string[] = [];
  readonly sensitive: readonly string[] | undefined;
  /** The members of Connection, in lower case. */
  connection = NO_NAMES;
  contentLength: string | undefined;
  host: string | undefined;
  hasManyHosts = false;
  keepAlive: string | undefined;
  te: string | undefined;
  transferEncoding: string | undefined;
  upgrade: string | undefined;
  hasForwarded = false;
  announcesTrailers = false;

  /** Pseudo-headers are left out. `http2Headers` is Node's object for the same block. */
  constructor(raw: readonly string[], http2Headers?: IncomingHttpHeaders) {
    this.sensitive = (http2Headers as Record<symbol, string[]> | undefined)?.[sensitiveHeaders];
    let connection: string | undefined;
    forEachLine(raw, (name, value) => {
      if (name[0] === ":") return;
      const key = name.toLowerCase();
      if (key === "connection") connection = joined(connection, value);
      else if (this.#note(key, value)) this.lines.push(name, value);
    });
    if (connection === "keep-alive") this.connection = ONLY_KEEP_ALIVE;
    else if (connection !== undefined) this.dropNamedBy(parseList(connection));
  }

  /** Trailers too are for one hop if the head's Connection names them. */
  dropNamedBy(connection: readonly string[]): this {
    const named = new Set(connection);
    this.connection = connection;
    this.lines = filterLines(this.lines, (name) => !named.has(name));
    this.announcesTrailers &&= !named.has("trailer");
    return this;
  }

  /** Answers whether the line is forwarded. */
  #note(name: string, value: string): boolean {
    switch (name) {
      case "content-length":
        this.contentLength = joined(this.contentLength, value);
        return false;
      case "host":
        this.hasManyHosts = this.host !== undefined;
        this.host = value;
        return false;
      case "keep-alive":
        this.keepAlive = joined(this.keepAlive, value);
        return false;
      case "te":
        this.te = joined(this.te, value);
        return false;
      case "transfer-encoding":
        this.transferEncoding = joined(this.transferEncoding, value);
        return false;
      case "upgrade":
        this.upgrade = joined(this.upgrade, value);
        return false;
      case "http2-settings":
      case "proxy-authenticate":
      case "proxy-authorization":
      case "proxy-connection":
        return false;
      // What `contentEncoding` leaves of a request for a range of compressed bytes.
      case "hopzip-ignored-range":
      case "hopzip-ignored-if-range":
        return false;
      case "forwarded":
        this.hasForwarded = true;
        return true;
      case "trailer":
        this.announcesTrailers = true;
        return true;
      default:
        return true;
    }
  }
}

function joined(earlier: string | undefined, value: string): string {
  return earlier === undefined ? value : `${earlier}, ${value}`;
}

/** `keeps` gets each name in lower case. */
export function filterLines(
  lines: readonly string[],
  keeps: (name: string, value: string) => boolean,
): string[] {
  const kept: string[] = [];
  forEachLine(lines, (name, value) => {
    if (keeps(name.toLowerCase(), value)) kept.push(name, value);
  });
  return kept;
}

/** nghttp2 answers a longer header, or a block of more than nine frames, by closing the connection that others share. */
const LONGEST_HTTP2_HEADER = 64 * 1024;
const LONGEST_HTTP2_BLOCK = 128 * 1024;

/** The most that HPACK adds to a literal header of such a length. */
const HPACK_OVERHEAD = 9;

/** node:http2 throws at a second line of these, but for Cookie, whose many crumbs could pass a peer's limit on lines. */
const SINGLE_LINE = new Set(
  `access-control-allow-credentials access-control-max-age access-control-request-method age authorization
  content-encoding content-language content-location content-md5 content-range content-type cookie date dnt etag expires from
  if-match if-modified-since if-none-match if-range if-unmodified-since last-modified location max-forwards range
  referer retry-after tk upgrade-insecure-requests user-agent x-content-type-options`.split(/\s+/),
);

/** An object that inherits from this has no `__proto__` or `constructor`. V8 makes one without any prototype slow. */
const NOTHING_INHERITED = Object.create(null);

/** Empty lines add nothing, and would leave a blank at the end, for which HTTP/2 drops the header (RFC 9113 section 8.2.1). */
function joinValues(name: string, one: string, other: string): string {
  return one === "" || other === "" ? one + other : `${one}${name === "cookie" ? "; " : ", "}${other}`;
}

/** Each line stays a line where node:http2 allows it. Throws for headers that are too large for HTTP/2. */
export function toHttp2Headers({ lines, sensitive }: HeaderBlock, length?: number): OutgoingHttpHeaders {
  const headers: Record<string | symbol, string | string[]> = Object.create(NOTHING_INHERITED);
  let blockLength = 0;
  let longest = 0;
  forEachLine(lines, (written, value) => {
    const name = written.toLowerCase();
    const earlier = headers[name];
    let line = value;
    if (earlier === undefined) headers[name] = value;
    else if (typeof earlier !== "string") earlier.push(value);
    else if (SINGLE_LINE.has(name)) headers[name] = line = joinValues(name, earlier, value);
    else headers[name] = [earlier, value];
    blockLength += name.length + value.length + HPACK_OVERHEAD;
    longest = Math.max(longest, name.length, line.length);
  });
  if (longest > LONGEST_HTTP2_HEADER || blockLength > LONGEST_HTTP2_BLOCK) {
    throw new RangeError("the headers are too large for HTTP/2");
  }
  if (length !== undefined) headers["content-length"] = String(length);
  if (sensitive?.length) headers[sensitiveHeaders] = [...sensitive];
  return headers;
}

/** HTTP/2 lets a client split its Cookie, and HTTP/1.1 does not (RFC 9113 section 8.2.3). */
export function withOneCookie(lines: readonly string[]): string[] {
  const kept: string[] = [];
  let cookieAt = 0;
  forEachLine(lines, (name, value) => {
    if (name !== "cookie") kept.push(name, value);
    else if (cookieAt === 0) cookieAt = kept.push(name, value) - 1;
    else kept[cookieAt] = joinValues(name, kept[cookieAt] as string, value);
  });
  return kept;
}
