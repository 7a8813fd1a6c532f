import { fstatSync, type Stats } from "node:fs";
import { open } from "node:fs/promises";
import type { Readable } from "node:stream";

/** Larger reads than Node's own, so that the codec waits for fewer of them. */
const READ_SIZE = 512 * 1024;

/** A file or stdin, which counts what is read from it. */
export class Source {
  bytesRead = 0;
  readonly #stream: Readable;
  readonly #chunks: AsyncIterator<Buffer>;
  #peeked = Buffer.alloc(0);

  private constructor(
    stream: Readable,
    readonly stats: Stats,
  ) {
    this.#stream = stream;
    this.#chunks = stream[Symbol.asyncIterator]();
  }

  /** "-" is stdin. */
  static async open(path: string): Promise<Source> {
    const file = path === "-" ? undefined : await open(path);
    const stats = fstatSync(file?.fd ?? 0);
    const source = new Source(file?.createReadStream({ highWaterMark: READ_SIZE }) ?? process.stdin, stats);
    if (!stats.isDirectory()) return source;
    source.close();
    throw new Error("it is a folder");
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

  async *read(): AsyncGenerator<Buffer> {
    let next: IteratorResult<Buffer> = { value: this.#peeked };
    for (; !next.done; next = await this.#chunks.next()) {
      this.bytesRead += next.value.length;
      yield next.value;
    }
  }

  close(): void {
    this.#stream.destroy();
  }
}
