import type { Socket } from "node:net";
import { acceptsTrailers } from "../../h1/transfer-codings.js";
import { contentLength } from "../../http/fields.js";
import { proxyError } from "../errors.js";
import { endToEnd, valuesOf, withForwarded } from "../fields.js";
import type { Field, Request, Source } from "../messages.js";

const ABSOLUTE_FORM = /^https?:\/\/([^/?#]*)\/?(.*)$/i;

/** A host and perhaps a port (RFC 3986 section 3.2), without user information. */
const AUTHORITY = /^(?:\[[\da-f:.]+\]|[\w.~%!$&'()*+,;=-]+)(?::\d*)?$/i;

export interface ReceivedRequest {
  readonly version: string;
  readonly method: string;
  readonly target: string;
  /** HTTP/2's `:authority`. */
  readonly authority?: string | undefined;
  readonly fields: readonly Field[];
  readonly body: Source | undefined;
  readonly socket: Socket;
}

/**
 * Checks what a client sent, and gives the request to forward. Its authority is only ever text in that request:
 * nothing here has a say in where the proxy connects. `by` is for that parameter of Forwarded.
 */
export function readRequest(
  received: ReceivedRequest,
  fallbackAuthority: string,
  by: string | undefined,
): Request {
  const { version, method, target, fields, body, socket } = received;
  if (method === "CONNECT") {
    throw proxyError("NOT_CARRIED", "CONNECT is not carried: this proxy talks only to its one upstream");
  }
  const absolute = ABSOLUTE_FORM.exec(target);
  const path = absolute ? `/${absolute[2]}` : target;
  if (!path.startsWith("/") && !(path === "*" && method === "OPTIONS")) {
    throw proxyError("BAD_REQUEST", "the request's target is neither a path nor an http or https URL");
  }
  const hosts = valuesOf(fields, "host");
  const authority = (absolute?.[1] ?? received.authority ?? hosts[0]) || fallbackAuthority;
  if (hosts.length > 1 || !AUTHORITY.test(authority)) {
    throw proxyError("BAD_REQUEST", "the request must name one valid host");
  }
  const forwardsLeft = readMaxForwards(method, fields);
  const passed = forwardsLeft ? withMaxForwards(fields, forwardsLeft - 1) : fields;
  return {
    version,
    method,
    authority,
    path,
    fields: withForwarded(endToEnd(passed), socket, authority, by),
    length: contentLength({ "content-length": valuesOf(fields, "content-length") }),
    body,
    acceptsTrailers: acceptsTrailers(valuesOf(fields, "te")),
    isSpent: forwardsLeft === 0,
  };
}

/** It counts only for these two methods (RFC 9110 section 7.6.2). */
function readMaxForwards(method: string, fields: readonly Field[]): number | undefined {
  if (method !== "OPTIONS" && method !== "TRACE") return undefined;
  const value = valuesOf(fields, "max-forwards").join();
  return /^\d+$/.test(value) ? Math.min(Number(value), Number.MAX_SAFE_INTEGER) : undefined;
}

function withMaxForwards(fields: readonly Field[], count: number): Field[] {
  return fields.map((field) => (field[0].toLowerCase() === "max-forwards" ? [field[0], `${count}`] : field));
}
