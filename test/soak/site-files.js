// The bodies of the soak's site, which its server and its browsers each work out for themselves.
import { script } from "../content/browser.js";

export const FILE_LINES = [400, 900, 2500, 7000];
export const RELEASES = 4;
export const SITE_DICTIONARY = script(0, 1000);

const FILES = FILE_LINES.map((lines) =>
  Array.from({ length: RELEASES }, (_, release) => script(release + 1, lines)),
);

/** `tamperedAt` is a share of the length. */
export function bodyOf({ file, release, tamperedAt }) {
  const bytes = FILES[file][release];
  if (tamperedAt === undefined) return bytes;
  const at = Math.floor(tamperedAt * bytes.length);
  return Buffer.from(bytes).fill("#", at, at + 1);
}
