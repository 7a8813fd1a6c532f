// Entity tags (RFC 9110 section 8.8.3). A tag may have a comma in it, and has no escapes.

/** The source of a pattern for one tag, for fields that embed tags. */
export const ENTITY_TAG = String.raw`(?:W\/)?"[^"]*"`;

/** Handlers do send tags without quotes, and clients send them back. */
const LISTED_TAG = new RegExp(String.raw`${ENTITY_TAG}|[^\s,]+`, "g");

/** The members of a list such as If-None-Match, as written. `*` is one too. */
export function tagsIn(list: string | undefined): string[] {
  return list?.match(LISTED_TAG) ?? [];
}

/** Rewrites each member of a list, and leaves what is between them. */
export function replaceTags(list: string, replace: (tag: string) => string): string {
  return list.replace(LISTED_TAG, replace);
}

export function isWeak(tag: string): boolean {
  return tag.startsWith("W/");
}

export function isQuoted(tag: string): boolean {
  return opaqueOf(tag).length === tag.length - (isWeak(tag) ? 4 : 2);
}

/** The tag without its `W/` and its quotes. */
export function opaqueOf(tag: string): string {
  const strong = isWeak(tag) ? tag.slice(2) : tag;
  return strong.length > 1 && strong.startsWith('"') && strong.endsWith('"') ? strong.slice(1, -1) : strong;
}

export function weakened(tag: string): string {
  return isWeak(tag) ? tag : `W/${tag}`;
}

/** The weak comparison, quoted or not. */
export function isSameTag(one: string, other: string): boolean {
  return opaqueOf(one) === opaqueOf(other);
}
