// Gives the core's encoder a dictionary, and keeps prepared ones for the bodies to come.
import { getCore } from "../core.js";
import type { Dictionary } from "../engine.js";
import { Lease } from "../memory.js";
import { damagedDictionary } from "./decoder-dictionary.js";
import { type FramePlan, MAX_BLOCK_SIZE } from "./encoder-levels.js";

/** A prepared dictionary has room behind it for a body of this size, which then needs no copy of it. */
export const BODY_ROOM = 32 * 1024;

/** The prepared forms of one dictionary, by the settings that shape them. */
type Forms = Map<number, Lease>;

const lasting = new WeakMap<Dictionary, Forms>();

/** The last dictionary that a caller gave as plain bytes. They may change between calls, which the digest shows. */
let latest: { length: number; digest: number; key: number; forms: Forms } | undefined;

export function equip(streamPtr: number, plan: FramePlan, capacity = plan.capacity): void {
  const { parser, hashedBytes, rowLog, effort, tableLog } = plan;
  getCore().exports.zstdEquip(streamPtr, parser, hashedBytes, rowLog, effort, tableLog, capacity);
}

/** Fills an equipped stream's codebooks, history and table from a raw or a trained dictionary. */
function loadDictionary(streamPtr: number, bytes: Uint8Array, window: number): void {
  const core = getCore();
  const { ZSTD_STAGE, zstdReadDictionary, zstdMakeRoom, zstdIndex } = core.exports;
  core.copyIn(ZSTD_STAGE, bytes, 0, MAX_BLOCK_SIZE);
  const contentStart = zstdReadDictionary(streamPtr, bytes.length);
  if (contentStart < 0) throw damagedDictionary();
  const offset = Math.max(contentStart, bytes.length - window);
  zstdIndex(streamPtr, core.copyIn(zstdMakeRoom(streamPtr, 0), bytes, offset, window));
}

function digestOf(bytes: Uint8Array): number {
  const core = getCore();
  const { ZSTD_ONCE, ZSTD_STAGE, zstdBegin, zstdDigest } = core.exports;
  zstdBegin(ZSTD_ONCE, 0, 0);
  let digest = 0;
  for (let offset = 0; offset < bytes.length; offset += MAX_BLOCK_SIZE) {
    digest = zstdDigest(ZSTD_ONCE, core.copyIn(ZSTD_STAGE, bytes, offset, MAX_BLOCK_SIZE));
  }
  return digest;
}

function formsOf(dictionary: Dictionary, key: number): Forms {
  if (dictionary.isLasting) {
    const forms = lasting.get(dictionary) ?? new Map();
    lasting.set(dictionary, forms);
    return forms;
  }
  const { length } = dictionary.bytes;
  const digest = digestOf(dictionary.bytes);
  if (latest?.length !== length || latest.digest !== digest || latest.key !== key) {
    for (const lease of latest?.forms.values() ?? []) lease.release();
    latest = { length, digest, key, forms: new Map() };
  }
  return latest.forms;
}

/** The address of a stream that has taken the dictionary in as `plan` would. Overwrites ZSTD_ONCE. */
export function prepared(dictionary: Dictionary, plan: FramePlan): number {
  const length = Math.min(dictionary.bytes.length, plan.window);
  const key = (((length * 32 + plan.tableLog) * 8 + plan.rowLog) * 8 + plan.hashedBytes) * 4 + plan.parser;
  const forms = formsOf(dictionary, key);
  const known = forms.get(key);
  if (known) return known.ptr;

  const { zstdEncoderSize, zstdBegin } = getCore().exports;
  const lease = Lease.uncounted(forms, zstdEncoderSize(plan.tableLog, length + BODY_ROOM));
  try {
    zstdBegin(lease.ptr, plan.window, 0);
    equip(lease.ptr, plan, length + BODY_ROOM);
    loadDictionary(lease.ptr, dictionary.bytes, plan.window);
  } catch (error) {
    lease.release();
    throw error;
  }
  forms.set(key, lease);
  return lease.ptr;
}
