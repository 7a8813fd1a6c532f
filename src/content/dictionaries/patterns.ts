// Which URLs a file is a dictionary for: its own path, with the hash that a bundler put into its name left open.

/** A name, a separator, a hash, and endings such as ".chunk.js". The last hash counts, since a name may look like one. */
const HEX_HASH = /^(.+[-.])([\da-f]{6,64})((?:\.[a-z]+)+)$/;
/** Vite's and Rollup's hashes are base64url, and so may hold a dash. esbuild's and Angular's are base32. */
const SHORT_HASH = /^(.+[-.])([\w-]{8})((?:\.[a-z]+)+)$/;
/** Next.js puts two manifests into a folder that is named for the build. */
const NEXT_BUILD = /^(.*\/_next\/static\/)[\w-]+(\/_\w+Manifest\.js)$/;

/** Such as "calendar", "DarkMode", "ui-theme" or "polyfil2": what a person would call a file. */
const WORDS = /^(?:[A-Z]?[a-z]{2,}|[a-z]\d+[a-z]?|\d+)(?:[A-Z][a-z]{2,}|[-_](?:[a-z]+|\d+))*\d{0,4}$/;
const UNSPEAKABLE = /[^aeiouy\d_-]{5}|q[^ul]/i;
const DATE = /^(?:19|20)\d\d[01]\d[0-3]\d$/;

/**
 * A URL Pattern for the next versions of the file at this percent-encoded path. A name without a hash gives the path
 * itself. `undefined` is for a name that is only a hash, which nothing tells from its neighbours.
 */
export function patternOf(path: string): string | undefined {
  if (!/^(?:\/[!-.0-~]+)+$/.test(path) || /["#<>?\\`{}]|\/\.\.?(?:\/|$)/.test(path)) return undefined;
  const [, before, after] = NEXT_BUILD.exec(path) ?? [];
  if (before && after) return `${literal(before)}*${literal(after)}`;

  const folder = path.slice(0, path.lastIndexOf("/") + 1);
  const name = path.slice(folder.length);
  const [, stem, , ending] = hashIn(name) ?? [];
  if (!stem || !ending) return /^[\da-f]{16,}\./.test(name) ? undefined : literal(path);
  return /^chunk[-.]$/.test(stem) ? undefined : `${literal(folder + stem)}*${literal(ending)}`;
}

function hashIn(name: string): RegExpExecArray | undefined {
  const hex = HEX_HASH.exec(name);
  if (hex && isHexHash(hex[2] as string)) return hex;
  const short = SHORT_HASH.exec(name);
  const text = short?.[2] ?? "";
  return short && (!WORDS.test(text) || UNSPEAKABLE.test(text)) ? short : undefined;
}

/** A short one might be a word or a number. */
function isHexHash(text: string): boolean {
  return text.length >= 8 ? !DATE.test(text) : /\d/.test(text) && /[a-f]/.test(text);
}

/** An escaped colon would still end a protocol, unless it is within braces. */
function literal(text: string): string {
  return text.replace(/[*+()]/g, "\\$&").replaceAll(":", "{\\:}");
}
