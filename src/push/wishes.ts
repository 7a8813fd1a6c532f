import { parseHttpDate } from "../http/dates.js";
import { isSameTag, tagsIn } from "../http/entity-tags.js";
import { mediaTypeOf } from "../http/fields.js";
import { parseWeights } from "../http/list.js";
import { type Holding, parseAssetReport } from "./asset-report.js";
import type { FlatFields } from "./fields.js";

function isUnchangedSince(date: string | undefined, response: FlatFields): boolean {
  return parseHttpDate(response["last-modified"]) <= parseHttpDate(date);
}

/** The tag decides where both sides have one, as in a conditional request (RFC 9110 section 13.2.2). */
export function isCurrent(holding: Holding | undefined, response: FlatFields): boolean {
  if (holding === undefined || holding === "no-push") return false;
  if (holding.etag && response.etag) return isSameTag(holding.etag, response.etag);
  return isUnchangedSince(holding.lastModified, response);
}

/** The most specific media range decides. */
function isAccepted(ranges: Map<string, number>, response: FlatFields): boolean {
  if (ranges.size === 0) return true;
  const type = mediaTypeOf(response) ?? "application/octet-stream";
  return (ranges.get(type) ?? ranges.get(`${type.split("/")[0]}/*`) ?? ranges.get("*/*") ?? 0) > 0;
}

function isListed(tags: readonly string[], { etag }: FlatFields): boolean {
  return tags.length === 0 || tags.some((tag) => tag === "*" || (etag !== undefined && isSameTag(tag, etag)));
}

/** Reads what a request says about pushes into a test of whether the client wants a given asset. */
export function readWishes(
  request: FlatFields,
  holdings = parseAssetReport(request["push-assets"]),
): (key: string, response: FlatFields) => boolean {
  const ranges = parseWeights(request["push-accept"]);
  const tags = tagsIn(request["push-if-match"]);
  return (key, response) =>
    holdings.get(key) !== "no-push" &&
    !isCurrent(holdings.get(key), response) &&
    isAccepted(ranges, response) &&
    isListed(tags, response) &&
    !isUnchangedSince(request["push-if-modified-since"], response);
}
