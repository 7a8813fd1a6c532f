// The handler knows only the plain body, while a client's conditions may be about a compressed one.
import { isQuoted, isWeak, opaqueOf, replaceTags, tagsIn } from "../http/entity-tags.js";
import { type FieldEdits, type Fields, fieldText } from "../http/fields.js";
import type { Acceptance } from "./accept-encoding.js";

const SUFFIX = /-hopzip-([a-z]+)(-bare)?$/;

/** Turns a request for a part into one for the whole, which a server may always answer with. */
export const WITHOUT_RANGE: FieldEdits = { range: undefined, "if-range": undefined };

/**
 * The tag of the compressed representation: `"v1"` becomes `W/"v1-hopzip-gzip"`. It is weak because the compressed
 * bytes depend on the level and on how the body was written. The suffix lets {@link restoreTags} tell it
 * from a weak tag of the handler's own, which may stand for both representations and is kept.
 */
export function compressedTag(tag: string, codingName: string): string {
  if (isWeak(tag)) return tag;
  // Handlers do send tags without quotes. The other suffix brings such a tag back as it was.
  return `W/"${tag.replaceAll('"', "")}-hopzip-${codingName}${isQuoted(tag) ? "" : "-bare"}"`;
}

/** Turns our tags in a list back into the handler's, so that even a comparison with `===` finds them. */
export function restoreTags(list: string, isRestored: (codingName: string) => boolean = () => true): string {
  return replaceTags(list, (tag) => {
    const ours = isWeak(tag) ? SUFFIX.exec(opaqueOf(tag)) : null;
    if (!ours || !isRestored(ours[1] as string)) return tag;
    const original = opaqueOf(tag).slice(0, ours.index);
    return ours[2] ? original : `"${original}"`;
  });
}

/**
 * What to change in a request before the handler sees it, if anything. Our tags become the handler's own, in
 * If-None-Match only for a coding that the client still takes. A client that names one of them beside a
 * Range holds compressed bytes, to which no part of the plain body may be joined.
 */
export function conditionEdits(request: Fields, acceptance: Acceptance): FieldEdits | undefined {
  if ((request["if-none-match"] ?? request["if-match"] ?? request.range) === undefined) return undefined;
  let edits: FieldEdits | undefined;
  const restore = (name: string, isRestored?: (codingName: string) => boolean): void => {
    const list = fieldText(request, name);
    const original = list && restoreTags(list, isRestored);
    if (original !== list) edits = { ...edits, [name]: original };
  };
  restore("if-none-match", (name) => revalidatedCodings(acceptance).includes(name));
  restore("if-match");
  const holdsCompressedPart =
    request.range !== undefined &&
    ["if-range", "if-match"].some((name) => hasOurTag(fieldText(request, name)));
  return holdsCompressedPart ? { ...edits, ...WITHOUT_RANGE } : edits;
}

/**
 * A 304 must name the representation that the client holds (RFC 9110 section 15.4.5). Answers with the name of its
 * coding, where If-None-Match tells. A weak tag stands for all.
 */
export function heldCoding(
  ifNoneMatch: string | undefined,
  tag: string | undefined,
  acceptance: Acceptance,
): string | undefined {
  if (!ifNoneMatch || !tag || isWeak(tag)) return undefined;
  const held = tagsIn(ifNoneMatch);
  const name = revalidatedCodings(acceptance).find((each) => held.includes(compressedTag(tag, each)));
  return name ?? (held.some((each) => opaqueOf(each) === opaqueOf(tag)) ? "identity" : undefined);
}

/** A browser lists dcz only while it holds a dictionary, but its cached copy outlives that. */
function revalidatedCodings({ codings }: Acceptance): string[] {
  return [...codings.map(({ name }) => name), "dcz"];
}

function hasOurTag(list: string | undefined): boolean {
  return list !== undefined && restoreTags(list) !== list;
}
