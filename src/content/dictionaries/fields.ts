// The headers and the framing of RFC 9842, Compression Dictionary Transport.
import { concat } from "../../codec/bytes.js";
import { ZSTD } from "../../coding/codings.js";
import { type FieldEdits, type Fields, fieldText } from "../../http/fields.js";
import { parseList } from "../../http/list.js";
import type { ContentCoding } from "../codings.js";

/** A skippable zstd frame of 32 bytes, which are the dictionary's SHA-256. */
const DCZ_MAGIC = Uint8Array.of(0x5e, 0x2a, 0x4d, 0x18, 0x20, 0, 0, 0);

/** These let a shared cache keep a response, whatever Cache-Control says. */
const CDN_FIELD = /^(?:(?:.+-)?cdn-cache-control|surrogate-control|x-accel-expires)$/;
const SHARED_DIRECTIVE = /^(?:public|private|s-maxage)(?:=|$)/;

/** `dcz` for the dictionary with this hash. Unless `base` has that dictionary, its frames just do not refer to it. */
export function dczCoding(hash: string, base: ContentCoding = ZSTD): ContentCoding {
  const digest = Uint8Array.from(hash.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));
  return { ...base, name: "dcz", header: concat([DCZ_MAGIC, digest]) };
}

/** The SHA-256 of a dictionary, in hexadecimal. */
export async function hashOf(bytes: Uint8Array): Promise<string> {
  return toHex(new Uint8Array(await crypto.subtle.digest("SHA-256", bytes as Uint8Array<ArrayBuffer>)));
}

/** The hash that the client names, as {@link hashOf} writes it. */
export function availableDictionary(request: Fields): string | undefined {
  const base64 = /^:([A-Za-z\d+/]{43})=?:$/.exec(fieldText(request, "available-dictionary") ?? "")?.[1];
  if (!base64) return undefined;
  return toHex(Uint8Array.from(atob(base64), (character) => character.charCodeAt(0)));
}

/** A value for Use-As-Dictionary. Without destinations, the dictionary serves all. */
export function useAsDictionary(pattern: string, destinations: readonly string[] = []): string {
  const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&")}"`;
  const match = `match=${quoted(pattern)}`;
  return destinations.length === 0 ? match : `${match}, match-dest=(${destinations.map(quoted).join(" ")})`;
}

/** Whether the page that asks may read this response. If not, its length must tell nothing about a dictionary. */
export function isReadable(request: Fields, response: Fields): boolean {
  const { "sec-fetch-site": site = "same-origin", "sec-fetch-mode": mode = "same-origin", origin } = request;
  if (site === "same-origin" || mode === "same-origin" || mode === "navigate") return true;
  const allowed = fieldText(response, "access-control-allow-origin");
  return mode === "cors" && origin !== undefined && (allowed === "*" || allowed === origin);
}

/** A shared cache that ignores Vary would hand a `dcz` body to clients that cannot decode it. */
export function privateEdits(response: Fields): FieldEdits {
  const kept = parseList(response["cache-control"]).filter((directive) => !SHARED_DIRECTIVE.test(directive));
  const edits: FieldEdits = { "Cache-Control": ["private", ...kept].join(", ") };
  for (const name in response) if (CDN_FIELD.test(name)) edits[name] = undefined;
  return edits;
}

function toHex(bytes: Uint8Array): string {
  let text = "";
  for (const byte of bytes) text += byte.toString(16).padStart(2, "0");
  return text;
}
