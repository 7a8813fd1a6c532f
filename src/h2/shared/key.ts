// Whom sharing keeps apart. A body's coded length tells how much it resembles the others of its history, so bodies
// share one only if they have the same key.
import { HopzipError } from "../../codec/errors.js";
import type { Body, Exchange } from "../../coding/exchange.js";

/**
 * Names the history that a body may share with others. `undefined` keeps it out of all.
 *
 * @example
 * const share = ({ request }) => request?.["x-tenant"]?.toString();
 */
export type ShareKey = (body: Body) => string | undefined;

/** Who asks, and of whom. Forwarded tells a proxy's clients apart, as they come over one connection. */
const IDENTITY = [":authority", "host", "authorization", "proxy-authorization", "cookie", "forwarded"];

export function checkShare(given: boolean | ShareKey | undefined): boolean | ShareKey {
  if (given === undefined || typeof given === "boolean" || typeof given === "function") return given ?? false;
  throw new HopzipError("INVALID_OPTION", "share must be true, false or a function");
}

export function resolveShare(share: boolean | ShareKey, isClient: boolean): ShareKey | undefined {
  if (share === false) return undefined;
  if (share !== true) return (body) => chosenKey(share, body);
  return (body) => (isClient || body.response ? identityOf(body) : undefined);
}

/** A promise seldom repeats the header that names the user, so `share` is also asked about the push's parent. */
function chosenKey(share: ShareKey, body: Body): string | undefined {
  const name: unknown = share(body) ?? undefined;
  if (name === undefined) return undefined;
  if (typeof name !== "string") {
    throw new HopzipError("INVALID_OPTION", "share must answer at once with a string or undefined");
  }
  const key = delimited(name);
  if (body.parent === undefined) return key;
  // On a server `share` can count on a response, and the parent may not have one yet.
  const { request, response = body.response, parent } = body.parent;
  const parentKey = chosenKey(share, { request, response, parent, secure: body.secure, length: body.length });
  return parentKey === undefined || parentKey === key ? parentKey : parentKey + key;
}

/** A push has no credentials of its own, so it also bears those of the exchange that it was promised on. */
function identityOf({ request, response, parent }: Exchange): string | undefined {
  if (request === undefined || response?.["set-cookie"] !== undefined) return undefined;
  let key = parent ? identityOf(parent) : "";
  if (key === undefined) return undefined;
  for (const name of IDENTITY) {
    const value = request[name];
    const text = typeof value === "object" ? JSON.stringify(value) : value?.toString();
    key += text === undefined ? "-" : delimited(text);
  }
  return key;
}

/** With its length before it, no part of a key can pass for the start of the next. */
function delimited(text: string): string {
  return `${text.length}:${text}`;
}
