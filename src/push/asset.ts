import type { OutgoingHttpHeaders } from "node:http";
import { types } from "node:util";
import { HopzipError } from "../codec/errors.js";
import { mediaTypeOf } from "../http/fields.js";
import { parseList } from "../http/list.js";
import { keyOfAsset } from "./asset-key.js";
import type { FlatFields } from "./fields.js";

type Content = string | Uint8Array | AsyncIterable<string | Uint8Array>;

/** A response that a server may push. */
export interface PushAsset {
  /** From the root, percent-encoded. It may have a query. */
  readonly path: string;
  /** The response's fields. Give an `etag` or a `last-modified`, or the asset is pushed every time. */
  readonly headers?: OutgoingHttpHeaders | undefined;
  /** The body, or a function that makes it, which is called only if the asset is pushed. */
  readonly body: string | Uint8Array | (() => Content | Promise<Content>);
  /** What identifies the asset in place of its path, so that it can move without being sent again. */
  readonly name?: string | undefined;
  /** The paths where the asset is used; a trailing `*` makes a prefix. Default: everywhere. */
  readonly match?: readonly string[] | undefined;
}

/** The characters of a URL's path and query. Others could break out of a Link field. */
const PATH = /^\/(?!\/)[\w\-.~%!$&'()*+,;=:@/?[\]|^{}]*$/;
const PATTERN = /^(?:\*|\/[!-:<-~]*)$/;

export function checkAsset({ path, body, name, match }: PushAsset): void {
  const invalid = (problem: string) =>
    new HopzipError("INVALID_OPTION", `the asset ${JSON.stringify(path)} ${problem}`);
  if (typeof path !== "string" || !PATH.test(path)) throw invalid('needs a percent-encoded path from "/"');
  if (typeof body !== "string" && typeof body !== "function" && !types.isUint8Array(body)) {
    throw invalid("needs a body: a string, a Uint8Array, or a function that makes one or a stream");
  }
  if (name !== undefined && typeof name !== "string") throw invalid("has a name that is not a string");
  if (match !== undefined && !(Array.isArray(match) && match.every((pattern) => PATTERN.test(pattern)))) {
    throw invalid('needs match to be an array of "*" or percent-encoded paths from "/", without ";"');
  }
}

/** The Cache-Control directives that a request can carry too (RFC 9111 section 5.2.1). */
const REQUEST_DIRECTIVE = /^(?:max-age=\d+|no-cache|no-store|no-transform)$/;

/** The GET that the push answers. Node adds the parent's scheme and authority. */
export function impliedRequest(asset: PushAsset, response: FlatFields, parent: FlatFields): FlatFields {
  const directives = parseList(response["cache-control"]).filter((name) => REQUEST_DIRECTIVE.test(name));
  // The variant was chosen for this client, so these are the values that select it, absent ones included.
  const selecting = parseList(response.vary).filter((name) => name !== "*" && !name.startsWith(":"));
  return {
    ":method": "GET",
    ":path": asset.path,
    accept: mediaTypeOf(response) ?? "*/*",
    "cache-control": parent["cache-control"] ?? (directives.join(", ") || undefined),
    ...Object.fromEntries(selecting.map((name) => [name, parent[name]])),
    "if-match": response.etag,
    "push-asset-key": keyOfAsset(asset),
  };
}

function destinationOf(type = ""): string {
  if (type === "text/css") return "style";
  if (/(?:java|ecma)script$/.test(type)) return "script";
  if (type.startsWith("image/")) return "image";
  // A browser fetches these in CORS mode, and uses only a preload that was made the same way.
  return type.startsWith("font/") ? "font; crossorigin" : "fetch; crossorigin";
}

/** The value of a Link field that tells the client to fetch the asset itself. */
export function preloadLink(asset: PushAsset, response: FlatFields): string {
  return `<${asset.path}>; rel=preload; as=${destinationOf(mediaTypeOf(response))}`;
}
