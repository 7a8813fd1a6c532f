// The Push-Assets request field of draft-asilvas-http-push-assets-00: what a client says that it holds.

import { parseHttpDate } from "../http/dates.js";
import { ENTITY_TAG } from "../http/entity-tags.js";

/** The response field in which the server lists the reported keys that are current, or says "none". */
export const UNCHANGED_FIELD = "push-assets-unchanged";

/** What tells one version of an asset from another. */
export interface Version {
  readonly etag?: string | undefined;
  readonly lastModified?: string | undefined;
}

/** What a client says of one asset. */
export type Holding = Version | "no-push";

const KEY = /[ \t]*([0-9a-f]{32})[ \t]*=/iy;
/** A quoted tag may hold `;`, `,` and `)`. No pattern reads past the next quote, so parsing is linear. */
const TAG = String.raw`${ENTITY_TAG}|[^\s"();]+`;
const ITEM = new RegExp(
  String.raw`[ \t]*(?:etag\((${TAG})\)|last-modified\(([^"();]+)\)|(no-push))[ \t]*(?:,[ \t]*)?`,
  "iy",
);
const WHOLE_TAG = new RegExp(`^(?:${TAG})$`);

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

function readEntry(field: string, start: number): { key: string; holding: Holding; end: number } | undefined {
  const key = matchAt(KEY, field, start);
  if (!key?.[1]) return undefined;
  let end = start + key[0].length;
  let etag: string | undefined;
  let lastModified: string | undefined;
  let noPush = false;
  for (let item = matchAt(ITEM, field, end); item; item = matchAt(ITEM, field, end)) {
    end += item[0].length;
    etag = item[1] ?? etag;
    lastModified = item[2]?.trim() ?? lastModified;
    noPush ||= item[3] !== undefined;
  }
  // Another key may follow at once, because Node joins repeated fields with a comma.
  const isWhole = end === field.length || field[end] === ";" || matchAt(KEY, field, end) !== null;
  if (!isWhole || !(etag || lastModified || noPush)) return undefined;
  if (lastModified !== undefined && Number.isNaN(parseHttpDate(lastModified))) return undefined;
  return { key: key[1].toLowerCase(), holding: noPush ? "no-push" : { etag, lastModified }, end };
}

/** Reads the field into holdings by key. It skips `*` and malformed entries, and never throws. */
export function parseAssetReport(field = ""): Map<string, Holding> {
  const holdings = new Map<string, Holding>();
  for (let at = 0; at < field.length; ) {
    const entry = readEntry(field, at);
    if (entry) holdings.set(entry.key, entry.holding);
    at = entry ? entry.end : field.indexOf(";", at) + 1 || field.length;
  }
  return holdings;
}

/** Leaves out a validator that the grammar cannot carry: a server chose it, and it must not forge entries. */
function formatHolding(holding: Holding): string {
  if (holding === "no-push") return holding;
  const { etag = "", lastModified = "" } = holding;
  const items: string[] = [];
  if (WHOLE_TAG.test(etag) && !etag.includes(";")) items.push(`etag(${etag})`);
  if (!/["();]/.test(lastModified) && !Number.isNaN(parseHttpDate(lastModified))) {
    items.push(`last-modified(${lastModified})`);
  }
  return items.join(",");
}

/** Writes as many holdings as fit in `maxLength` bytes, the earlier ones first, and says which those were. */
export function formatAssetReport(
  holdings: Iterable<readonly [key: string, holding: Holding]>,
  maxLength: number,
): { field: string; keys: Set<string> } {
  const keys = new Set<string>();
  let field = "";
  for (const [key, holding] of holdings) {
    const items = keys.has(key) ? "" : formatHolding(holding);
    const entry = `${field && ";"}${key}=${items}`;
    if (items === "" || field.length + entry.length > maxLength) continue;
    field += entry;
    keys.add(key);
  }
  return { field: field || "*", keys };
}
