import { isIPv6, type Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { acceptsTrailers } from "../../h1/transfer-codings.js";
import { forEachLine } from "../../http/lines.js";
import { proxyError } from "../errors.js";
import { filterLines, type ReceivedHeaders } from "../headers.js";
import { addVia, type Request, type Source } from "../messages.js";
import { newConnectionName } from "../sharing.js";

const ABSOLUTE_FORM = /^https?:\/\/([^/?#]*)\/?(.*)$/i;

/** A host and perhaps a port (RFC 3986 section 3.2), without user information. */
const AUTHORITY = /^(?:\[[\da-f:.]+\]|[\w.~%!$&'()*+,;=-]+)(?::\d*)?$/i;

const CLOSED_QUOTES = /^(?:[^"]|"(?:[^"\\]|\\.)*")*$/;

export interface ReceivedRequest {
  readonly version: string;
  readonly method: string;
  readonly target: string;
  /** HTTP/2's `:authority`. */
  readonly authority: string | undefined;
  readonly headers: ReceivedHeaders;
  readonly body: Source | undefined;
  readonly isWebSocket: boolean;
}

/** Checks what one connection's client sends, and makes the requests to forward. */
export class RequestReader {
  readonly scheme: "http" | "https";
  readonly #address: string;
  readonly #by: string;
  readonly #fallbackAuthority: string;
  /** The last authority, which has been checked, and our element of Forwarded for it (RFC 7239). */
  #authority: string | undefined;
  #forwarded = "";

  /** With `isNamed`, Forwarded tells this connection from the client's others. */
  constructor(socket: Socket, fallbackAuthority: string, isNamed: boolean) {
    const address = socket.remoteAddress?.replace(/^::ffff:(?=\d+\.)/, "") ?? "unknown";
    this.scheme = (socket as Partial<TLSSocket>).encrypted ? "https" : "http";
    this.#address = isIPv6(address) ? `"[${address}]"` : address;
    this.#by = isNamed ? `;by=${newConnectionName()}` : "";
    this.#fallbackAuthority = fallbackAuthority;
  }

  /**
   * Throws the reason to refuse the request. Its authority is only ever text in that request: nothing here has a say in
   * where the proxy connects.
   */
  read(received: ReceivedRequest): Request {
    const { version, method, target, headers } = received;
    if (method === "CONNECT") {
      throw proxyError("NOT_CARRIED", "CONNECT is not carried: this proxy talks only to its one upstream");
    }
    const absolute = target[0] === "/" ? null : ABSOLUTE_FORM.exec(target);
    const path = absolute ? `/${absolute[2]}` : target;
    if (path[0] !== "/" && !(path === "*" && method === "OPTIONS")) {
      throw proxyError("BAD_REQUEST", "the request's target is neither a path nor an http or https URL");
    }
    const authority = (absolute?.[1] ?? received.authority ?? headers.host) || this.#fallbackAuthority;
    if (headers.hasManyHosts || !this.#setAuthority(authority)) {
      throw proxyError("BAD_REQUEST", "the request must name one valid host");
    }
    // A quote that the client left open would swallow our element, the one that the upstream can trust.
    const lines = headers.hasForwarded
      ? filterLines(headers.lines, (name, value) => name !== "forwarded" || CLOSED_QUOTES.test(value))
      : headers.lines;
    lines.push("Forwarded", this.#forwarded);
    return {
      version,
      method,
      authority,
      path,
      lines: addVia(lines, version),
      sensitive: headers.sensitive,
      // Node's parsers let only one well-formed length through.
      length: headers.contentLength === undefined ? undefined : Number(headers.contentLength),
      body: received.body,
      announcesTrailers: headers.announcesTrailers,
      acceptsTrailers: headers.te !== undefined && acceptsTrailers(headers.te),
      isWebSocket: received.isWebSocket,
      hasNoForwardsLeft: (method === "OPTIONS" || method === "TRACE") && !countForward(lines),
    };
  }

  /** Answers whether it is valid, and so holds no quote. */
  #setAuthority(authority: string): boolean {
    if (authority === this.#authority) return true;
    if (!AUTHORITY.test(authority)) return false;
    this.#authority = authority;
    this.#forwarded = `for=${this.#address};host="${authority}";proto=${this.scheme}${this.#by}`;
    return true;
  }
}

/** Takes one off Max-Forwards (RFC 9110 section 7.6.2). Answers whether the request may go on. */
function countForward(lines: string[]): boolean {
  const places: number[] = [];
  forEachLine(lines, (name, _value, at) => {
    if (name.toLowerCase() === "max-forwards") places.push(at + 1);
  });
  const value = places.map((at) => lines[at]).join();
  if (!/^\d+$/.test(value)) return true;
  const left = Math.min(Number(value), Number.MAX_SAFE_INTEGER);
  lines[places[0] as number] = String(left - 1);
  return left > 0;
}
