// A core never allocates. Each stream leases a range of its WebAssembly memory from a pool, and all connections of
// a thread share one budget for those leases. A sender asks for room first, and sends plain bytes if there is none.
import { checkLimit } from "./checks.js";
import { type Core, getCore, startedCores } from "./core.js";
import { HopzipError } from "./errors.js";
import { aligned } from "./pool.js";

/** The codec's WebAssembly memory, in bytes. */
export interface CodecMemory {
  /** Held by live streams. */
  readonly used: number;
  /** The whole memory, shared scratch included. It is reused, but never shrinks. */
  readonly reserved: number;
  /** The value of `used` past which connections start no new stream. */
  readonly limit: number;
}

/** A sender can always fall back to plain bytes and a receiver cannot, so encoders leave the rest to decoders. */
const ENCODER_SHARE = 3 / 4;
/** Each growth makes the runtime replace the buffer, so memory grows by at least this much. */
const MIN_GROWTH = 1 << 20;

let limit = 256 * 1024 * 1024;
/** Set aside for peers, and not in use yet. */
let promised = 0;

let uncounted = 0;

function forgetUncounted(_: number, lease: Lease): void {
  uncounted -= aligned(lease.size);
}

function usedByStreams(): number {
  let used = 0;
  for (const core of startedCores) used += core.pool.used;
  return used - uncounted;
}

/**
 * Reports the codec's memory in this thread.
 * @example
 * const { used, limit } = codecMemory();
 */
export function codecMemory(): CodecMemory {
  // The main core counts even before its first use.
  getCore();
  const reserved = startedCores.reduce((sum, core) => sum + core.size, 0);
  return { used: usedByStreams(), reserved, limit };
}

/**
 * Sets the one budget for the streams of all connections. Streams that are open keep their memory.
 * @example
 * setCodecMemoryLimit(64 * 1024 * 1024);
 */
export function setCodecMemoryLimit(bytes: number): void {
  limit = checkLimit("the codec memory limit", bytes);
}

export function hasRoomToEncode(size: number, share = ENCODER_SHARE): boolean {
  return aligned(size) <= roomToEncode(share);
}

/** Negative once the share is overdrawn. */
export function roomToEncode(share = ENCODER_SHARE): number {
  return limit * share - usedByStreams() - promised;
}

export function memoryLimit(): number {
  return limit;
}

export function hasRoomToDecode(size: number): boolean {
  return usedByStreams() + promised + aligned(size) <= limit;
}

export function noRoom(): HopzipError {
  return new HopzipError("OUT_OF_MEMORY", "the codec's memory budget has no room for this stream");
}

/** Memory that a peer has been promised. The budget counts it as taken before any stream uses it. */
export class Reservation {
  #size = 0;
  #drawn = 0;

  resize(size: number): void {
    this.#set(size, this.#drawn);
  }

  /** Charges the reservation with what `work` takes from the pool, or credits it with what it gives back. */
  draw<Result>(work: () => Result): Result {
    const before = usedByStreams();
    try {
      return work();
    } finally {
      this.#set(this.#size, this.#drawn + usedByStreams() - before);
    }
  }

  #set(size: number, drawn: number): void {
    promised -= Math.max(0, this.#size - this.#drawn);
    this.#size = size;
    this.#drawn = Math.max(0, drawn);
    promised += Math.max(0, this.#size - this.#drawn);
  }
}

let dropped: FinalizationRegistry<Lease> | undefined;

/** One stream's memory. It goes back to the pool when released, or when its owner is collected. */
export class Lease {
  readonly #core: Core<unknown>;
  #size: number;
  readonly #onRelease: ((ptr: number, lease: Lease) => void) | undefined;
  /** 0 once released. */
  ptr: number;

  /**
   * `onRelease` must not hold on to the owner, or it would never be collected.
   * @internal
   */
  constructor(
    owner: object,
    size: number,
    onRelease?: (ptr: number, lease: Lease) => void,
    core: Core<unknown> = getCore(),
  ) {
    this.#core = core;
    this.#size = size;
    this.#onRelease = onRelease;
    this.ptr = core.pool.take(size);
    const shortfall = this.ptr + size - core.size;
    try {
      if (shortfall > 0) core.growBy(Math.max(shortfall, MIN_GROWTH));
    } catch (error) {
      this.release();
      throw error;
    }
    // Some edge runtimes hide FinalizationRegistry. There, only finishing or disposing frees a stream.
    if (typeof FinalizationRegistry === "function")
      dropped ??= new FinalizationRegistry((lease) => lease.release());
    dropped?.register(owner, this, this);
  }

  /**
   * A range in another core than the main one.
   * @internal
   */
  static within(core: Core<unknown>, owner: object, size: number): Lease {
    return new Lease(owner, size, undefined, core);
  }

  /** For memory that belongs to no stream, such as a prepared dictionary: it stays outside the budget. */
  static uncounted(owner: object, size: number): Lease {
    uncounted += aligned(size);
    return new Lease(owner, size, forgetUncounted);
  }

  get size(): number {
    return this.#size;
  }

  /** Gives back all but the first `size` bytes, which must be fewer by whole cache lines. */
  shrinkTo(size: number): void {
    this.#core.pool.giveBack(this.ptr + size, this.#size - size);
    this.#size = size;
  }

  release(): void {
    if (this.ptr === 0) return;
    dropped?.unregister(this);
    this.#onRelease?.(this.ptr, this);
    this.#core.pool.giveBack(this.ptr, this.#size);
    this.ptr = 0;
  }
}
