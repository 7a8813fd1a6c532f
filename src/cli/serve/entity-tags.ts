// A strong ETag must change with a file's bytes, and replicas of a folder must agree on it. Only a digest of the
// content does both. Digests are remembered by what the file system says of a file, so each version is read once.

import { createHash } from "node:crypto";
import type { BigIntStats } from "node:fs";

/** Reading more would keep the first client waiting. A larger file is known by its size and date, as in nginx. */
const MAX_DIGESTED_SIZE = 256 * 2 ** 20;
/** About 20 MB of memory. */
const MAX_REMEMBERED = 65_536;

/** A file's clock moves in ticks, so a second edit in the same tick would leave its times as they are. */
function mayChangeUnseen({ ctimeMs, ctimeNs }: BigIntStats): boolean {
  const longestTickMs = ctimeNs % 1_000_000_000n === 0n ? 2000 : 20;
  return Math.abs(Date.now() - Number(ctimeMs)) <= longestTickMs;
}

async function digest(content: AsyncIterable<Buffer>): Promise<string> {
  const hash = createHash("sha256");
  for await (const chunk of content) hash.update(chunk);
  return `"${hash.digest("base64url").slice(0, 22)}"`;
}

export class EntityTags {
  /** The least recently used first. */
  readonly #remembered = new Map<string, Promise<string>>();

  /** `content` is read only if this version of the file is new. */
  async of(stats: BigIntStats, content: AsyncIterable<Buffer>): Promise<string> {
    const { dev, ino, size, mtimeMs, mtimeNs, ctimeNs } = stats;
    if (size > MAX_DIGESTED_SIZE) return `"${size.toString(36)}-${mtimeMs.toString(36)}"`;
    if (mayChangeUnseen(stats)) return digest(content);
    // The change time is here because an edit can keep the size and put the modification time back.
    const version = [dev, ino, size, mtimeNs, ctimeNs].join();
    const tag = this.#remembered.get(version) ?? digest(content);
    this.#remembered.delete(version);
    this.#remembered.set(version, tag);
    const [oldest = ""] = this.#remembered.keys();
    if (this.#remembered.size > MAX_REMEMBERED) this.#remembered.delete(oldest);
    tag.catch(() => this.#remembered.delete(version));
    return tag;
  }
}
