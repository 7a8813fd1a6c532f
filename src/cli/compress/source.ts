import { type BigIntStats, fstatSync } from "node:fs";
import { open, stat, unlink } from "node:fs/promises";
import type { Readable } from "node:stream";

/** Larger reads than Node's own, so that the codec waits for fewer of them. */
const READ_SIZE = 512 * 1024;

/** A file or stdin, which counts what is read from it. */
export class Source {
  bytesRead = 0;
  /** Whether this is a regular file that was given by its name. */
  readonly isFile: boolean;
  readonly #stream: Readable;
  readonly #chunks: AsyncIterator<Buffer>;
  #peeked = Buffer.alloc(0);

  private constructor(
    readonly path: string,
    stream: Readable,
    readonly stats: BigIntStats,
  ) {
    this.isFile = path !== "-" && stats.isFile();
    this.#stream = stream;
    this.#chunks = stream[Symbol.asyncIterator]();
  }

  /** "-" is stdin. */
  static async open(path: string): Promise<Source> {
    const file = path === "-" ? undefined : await open(path);
    const stats = fstatSync(file?.fd ?? 0, { bigint: true });
    const stream = file?.createReadStream({ highWaterMark: READ_SIZE }) ?? process.stdin;
    const source = new Source(path, stream, stats);
    if (!stats.isDirectory()) return source;
    source.close();
    throw new Error("it is a folder: give -r for the files in it");
  }

  /** At least the first `length` bytes, if there are that many. They are still to be read. */
  async peek(length: number): Promise<Buffer> {
    while (this.#peeked.length < length) {
      const { done, value } = await this.#chunks.next();
      if (done) break;
      this.#peeked = Buffer.concat([this.#peeked, value]);
    }
    return this.#peeked;
  }

  /** A file's length. A short file is read to find it, because those under /proc and /sys state a wrong one. */
  async length(): Promise<number | undefined> {
    if (!this.isFile) return undefined;
    const { length } = await this.peek(READ_SIZE);
    return length < READ_SIZE ? length : Math.max(length, Number(this.stats.size));
  }

  async *read(): AsyncGenerator<Buffer> {
    let next: IteratorResult<Buffer> = { value: this.#peeked };
    for (; !next.done; next = await this.#chunks.next()) {
      this.bytesRead += next.value.length;
      yield next.value;
    }
  }

  /** Removes the file, unless it may hold bytes that were not read, as a log that is still being written does. */
  async remove(): Promise<void> {
    const now = await stat(this.path, { bigint: true });
    const isSame = (["ino", "size", "mtimeNs"] as const).every((name) => now[name] === this.stats[name]);
    if (!isSame) throw new Error("it changed while it was being read");
    await unlink(this.path);
  }

  close(): void {
    this.#stream.destroy();
  }
}
