import { coreModule } from "#core";
import type { Bytes } from "./bytes.js";
import { HopzipError } from "./errors.js";
import { MemoryPool } from "./pool.js";
import type { ZstdEncoderConstant, ZstdEncoderFunctions } from "./zstd/encoder-exports.js";

/** The typed twin of assembly/index.ts. */
interface CoreFunctions extends ZstdEncoderFunctions {
  adler32(adler: number, dataPtr: number, length: number): number;
  crc32(crc: number, dataPtr: number, length: number): number;
  deflateSize(level: number): number;
  deflateOpen(
    streamPtr: number,
    formatId: number,
    level: number,
    isSmall: boolean,
    dictionaryLength: number,
    dictionaryId: number,
    wholeLength: number,
  ): void;
  deflateMove(fromPtr: number, toPtr: number, level: number, isSmall: boolean): void;
  deflate(streamPtr: number, length: number, flush: number): number;
  inflateOpen(
    contextPtr: number,
    formatId: number,
    dictionaryLength: number,
    dictionaryId: number,
    isMultiMember: number,
    maxHeaderLength: number,
  ): void;
  inflate(contextPtr: number, length: number, room: number): number;
  inflateClose(contextPtr: number): void;
  zstdWindowSize(length: number): number;
  zstdDecoderSize(windowSize: number): number;
  zstdPrepareDictionary(dictionaryPtr: number, length: number, isRaw: boolean): number;
  zstdDecoderOpen(
    streamPtr: number,
    dictionaryPtr: number,
    maxWindowSize: number,
    isMultiFrame: number,
    needsChecksum: number,
  ): void;
  zstdDecode(streamPtr: number, size: number, consumed: number, length: number, room: number): number;
  zstdTakeOutput(streamPtr: number): number;
}

type CoreConstant =
  | `DEFLATE_${"INPUT" | "INPUT_SIZE" | "OUTPUT" | "SMALL_SIZE" | "WHOLE"}`
  | `INFLATE_${"INPUT" | "INPUT_SIZE" | "OUTPUT_SIZE" | "RESULT" | "CONTEXT_SIZE" | "WHOLE"}`
  | `ZSTD_DECODER_${"INPUT" | "WHOLE" | "WHOLE_SIZE"}`
  | `ZSTD_DICTIONARY_${"BYTES" | "OVERHEAD"}`
  | ZstdEncoderConstant;

type CoreExports = CoreFunctions & Record<CoreConstant, number>;

const PAGE_SIZE = 65536;
const WINDOW_SIZE = 32768;
const MIN_UNZEROED_COPY = 4096;

/** The cores of this thread: the main one and brotli's, each from its first use on. */
export const startedCores: Core<unknown>[] = [];

/** The one instance of a core, and the only code that touches its memory. */
export class Core<Exports = CoreExports> {
  readonly exports: Exports & { memory: WebAssembly.Memory; HEAP_START: number };
  /** The memory that streams lease. */
  readonly pool: MemoryPool;
  /** Growth detaches these views, so they never leave this class. */
  #bytes: Bytes;
  #words: Uint32Array;

  constructor(module: WebAssembly.Module) {
    // Reading a WebAssembly.Global is slow, and these never change.
    const entries = Object.entries(new WebAssembly.Instance(module).exports).map(([name, value]) => [
      name,
      typeof value === "object" && "value" in value ? value.value : value,
    ]);
    this.exports = Object.fromEntries(entries);
    this.#bytes = new Uint8Array(this.exports.memory.buffer);
    this.#words = new Uint32Array(this.exports.memory.buffer);
    this.pool = new MemoryPool(this.exports.HEAP_START);
    startedCores.push(this);
  }

  get size(): number {
    return this.#bytes.length;
  }

  growBy(bytes: number): void {
    const { memory } = this.exports;
    try {
      memory.grow(Math.ceil(bytes / PAGE_SIZE));
    } catch (cause) {
      const message = `the codec's memory cannot grow past ${this.size} bytes: finish or dispose of some streams`;
      throw new HopzipError("OUT_OF_MEMORY", message, { cause });
    }
    this.#bytes = new Uint8Array(memory.buffer);
    this.#words = new Uint32Array(memory.buffer);
  }

  /** Copies up to `most` bytes of `data`, from `offset` on, and returns how many. */
  copyIn(ptr: number, data: Uint8Array, offset: number, most: number): number {
    const length = Math.min(data.length - offset, most);
    if (length <= 0) return 0;
    // Buffer's own subarray is several times slower than making the view directly.
    this.#bytes.set(
      length === data.length ? data : new Uint8Array(data.buffer, data.byteOffset + offset, length),
      ptr,
    );
    return length;
  }

  copyOut(ptr: number, length: number): Bytes {
    // `slice` zeroes its result first. The constructor does not, but needs a view made for it.
    if (length < MIN_UNZEROED_COPY) return this.#bytes.slice(ptr, ptr + length);
    return new Uint8Array(this.#bytes.subarray(ptr, ptr + length));
  }

  /** Valid until the next call into the core. */
  view(ptr: number, length: number): Bytes {
    return this.#bytes.subarray(ptr, ptr + length);
  }

  /** Copies into `target` at `offset`. */
  copyInto(target: Uint8Array, offset: number, ptr: number, length: number): void {
    target.set(this.#bytes.subarray(ptr, ptr + length), offset);
  }

  move(toPtr: number, fromPtr: number, length: number): void {
    this.#bytes.copyWithin(toPtr, fromPtr, fromPtr + length);
  }

  wordAt(ptr: number): number {
    return this.#words[ptr >>> 2] as number;
  }

  /** Leaves the part of a dictionary that matches can reach at `ptr`, and returns its length. */
  copyDictionaryIn(ptr: number, dictionary: Uint8Array): number {
    return this.copyIn(ptr, dictionary, Math.max(0, dictionary.length - WINDOW_SIZE), WINDOW_SIZE);
  }

  /** The Adler-32 of a whole dictionary, by which the zlib format names it. Overwrites the input at `ptr`. */
  dictionaryId(this: Core, ptr: number, dictionary: Uint8Array): number {
    let adler = 1;
    for (let offset = 0; offset < dictionary.length; offset += WINDOW_SIZE) {
      adler = this.exports.adler32(adler, ptr, this.copyIn(ptr, dictionary, offset, WINDOW_SIZE));
    }
    return adler;
  }
}

export function compile(load: () => WebAssembly.Module): WebAssembly.Module {
  try {
    return load();
  } catch (cause) {
    const message = `hopzip needs WebAssembly with SIMD, and this runtime could not load it (${cause})`;
    throw new HopzipError("UNSUPPORTED_RUNTIME", message, { cause });
  }
}

let instance: Core | undefined;

/** Starts the core at first use, so that importing the package costs nothing. */
export function getCore(): Core {
  instance ??= new Core(compile(coreModule));
  return instance;
}
