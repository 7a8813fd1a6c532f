import { type Coding, STANDARD_CODINGS } from "../coding/codings.js";

const SUFFIX = /-hopzip-([a-z]+)(-bare)?$/;

/**
 * The tag of the coded representation: `"v1"` becomes `W/"v1-hopzip-gzip"`. It is weak because the coded
 * bytes depend on the level and on how the body was written. The suffix lets {@link restoreTags} tell it
 * from a weak tag of the handler's own, which may stand for both representations and is kept.
 */
export function codedTag(tag: string, { name }: Coding): string {
  if (tag.startsWith("W/")) return tag;
  const quoted = /^"([^"]*)"$/.exec(tag);
  // Handlers do send tags without quotes. The other suffix brings such a tag back as it was.
  return quoted ? `W/"${quoted[1]}-hopzip-${name}"` : `W/"${tag.replaceAll('"', "")}-hopzip-${name}-bare"`;
}

/** Turns our tags in a list back into the handler's, so that even a comparison with `===` finds them. */
export function restoreTags(list: string, codings: readonly Coding[]): string {
  return list.replace(/(W\/)?"([^"]*)"/g, (tag: string, weak: string | undefined, opaque: string) => {
    const ours = weak ? SUFFIX.exec(opaque) : null;
    if (!ours || !codings.some(({ name }) => name === ours[1])) return tag;
    const original = opaque.slice(0, ours.index);
    return ours[2] ? original : `"${original}"`;
  });
}

export function hasCodedTag(list: string | undefined): boolean {
  return list !== undefined && restoreTags(list, STANDARD_CODINGS) !== list;
}
