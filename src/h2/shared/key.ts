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

export function resolveShare(share: unknown, isClient: boolean): ShareKey | undefined {
  if (!checkShare(share)) return undefined;
  if (share === true) return (body) => (isClient || body.response ? identityOf(body) : undefined);
  return (body) => {
    const key: unknown = (share as ShareKey)(body) ?? undefined;
    if (key === undefined || typeof key === "string") return key;
    throw new HopzipError("INVALID_OPTION", "share must answer at once with a string or undefined");
  };
}

export function checkShare(share: unknown = false): boolean | ShareKey {
  if (typeof share === "boolean" || typeof share === "function") return share as boolean | ShareKey;
  throw new HopzipError("INVALID_OPTION", "share must be true, false or a function");
}

/** A push has no credentials of its own, so it also bears those of the exchange that it was promised on. */
function identityOf({ request, response, parent }: Exchange): string | undefined {
  if (request === undefined || response?.["set-cookie"] !== undefined) return undefined;
  let key = parent ? identityOf(parent) : "";
  if (key === undefined) return undefined;
  for (const name of IDENTITY) {
    const value = request[name];
    const text = typeof value === "object" ? JSON.stringify(value) : value?.toString();
    // With its length before it, no value can pass for the start of the next.
    key += text === undefined ? "-" : `${text.length}:${text}`;
  }
  return key;
}
