import type { BigIntStats } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { contentTypeOf } from "../media-type.js";
import type { EntityTags } from "./entity-tags.js";
import type { ByteRange } from "./ranges.js";

const CHUNK_SIZE = 64 * 1024;

type FileHeaders = Readonly<Record<"content-type" | "etag" | "last-modified" | "cache-control", string>>;

async function* readRange(handle: FileHandle, { start, end }: ByteRange): AsyncGenerator<Buffer> {
  for (let at = start; at < end; ) {
    const chunk = Buffer.allocUnsafe(Math.min(CHUNK_SIZE, end - at));
    const { bytesRead } = await handle.read(chunk, 0, chunk.length, at);
    if (bytesRead === 0) throw new Error("the file shrank while it was being sent");
    at += bytesRead;
    yield chunk.subarray(0, bytesRead);
  }
}

export function isPage(contentType: string): boolean {
  return /^(?:text\/html|application\/xhtml\+xml)/.test(contentType);
}

/** An open file. Its fields and its bytes stay those of one version, even if another is renamed over it. */
export class StaticFile {
  readonly size: number;
  readonly #handle: FileHandle;

  private constructor(
    handle: FileHandle,
    stats: BigIntStats,
    readonly headers: FileHeaders,
  ) {
    this.#handle = handle;
    this.size = Number(stats.size);
  }

  /** `name` is what the client called it, which gives the type; `location` is where it really is. */
  static async open(name: string, location: string, tags: EntityTags, maxAge: number): Promise<StaticFile> {
    const handle = await open(location);
    try {
      const stats = await handle.stat({ bigint: true });
      const type = await contentTypeOf(name, location);
      return new StaticFile(handle, stats, {
        "content-type": type,
        etag: await tags.of(stats, readRange(handle, { start: 0, end: Number(stats.size) })),
        // Never later than the response's Date (RFC 9110 section 8.8.2.1).
        "last-modified": new Date(Math.min(Number(stats.mtimeMs), Date.now())).toUTCString(),
        // A page that was kept would go on naming the last release's files.
        "cache-control": `public, max-age=${isPage(type) ? 0 : maxAge}`,
      });
    } catch (error) {
      await handle.close();
      throw error;
    }
  }

  read(range: ByteRange = { start: 0, end: this.size }): AsyncGenerator<Buffer> {
    return readRange(this.#handle, range);
  }

  close(): Promise<void> {
    return this.#handle.close();
  }
}
