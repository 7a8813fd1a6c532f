import { getCore } from "../core.js";
import type { Dictionary } from "../engine.js";
import { HopzipError } from "../errors.js";
import { Lease } from "../memory.js";

const lasting = new WeakMap<Dictionary, Lease>();

export function damagedDictionary(): HopzipError {
  return new HopzipError(
    "INVALID_OPTION",
    "dictionary starts as a trained zstd dictionary does, but is damaged",
  );
}

function prepare(dictionary: Dictionary): Lease {
  const { bytes } = dictionary;
  const core = getCore();
  const { ZSTD_DICTIONARY_BYTES, ZSTD_DICTIONARY_OVERHEAD, zstdPrepareDictionary } = core.exports;
  const size = bytes.length + ZSTD_DICTIONARY_OVERHEAD;
  const lease = dictionary.isLasting ? Lease.uncounted(dictionary, size) : new Lease(dictionary, size);
  core.copyIn(lease.ptr + ZSTD_DICTIONARY_BYTES, bytes, 0, bytes.length);
  if (zstdPrepareDictionary(lease.ptr, bytes.length, dictionary.isRaw === true)) return lease;
  lease.release();
  throw damagedDictionary();
}

/** Throws INVALID_OPTION if the dictionary is damaged. It keeps nothing. */
export function checkZstdDictionary(dictionary: Dictionary): void {
  prepare({ ...dictionary, isLasting: false }).release();
}

/** The dictionary in the core's memory. A lasting one is prepared once, and stays until it is collected. */
export function preparedDictionary(dictionary: Dictionary): Lease {
  const lease = lasting.get(dictionary) ?? prepare(dictionary);
  if (dictionary.isLasting) lasting.set(dictionary, lease);
  return lease;
}
