// Many clients' requests travel on one upstream connection, and must not share a history there, in either direction.
// A key includes the request's Forwarded header, on this proxy and on the next peer. So while sharing is on, our element
// of that header carries a name for the client's connection: an address is not enough, since many clients may have one.
import { randomBytes } from "node:crypto";
import type { ProxyOptions } from "./options.js";

/** An obfuscated identifier (RFC 7239 section 6.3). It is random, so that no two proxies give the same. */
export function newConnectionName(): string {
  return `_${randomBytes(9).toString("base64url")}`;
}

/** Makes the keys of a user's function include Forwarded, as those of `share: true` do. */
export function keepingClientsApart(share: ProxyOptions["share"]): ProxyOptions["share"] {
  if (typeof share !== "function") return share;
  return (body) => {
    const key = share(body);
    return typeof key === "string" ? JSON.stringify([key, (body.parent ?? body).request?.forwarded]) : key;
  };
}
