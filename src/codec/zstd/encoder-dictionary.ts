// Gives the core's encoder a dictionary, and keeps prepared ones for the bodies to come.
import { getCore } from "../core.js";
import type { Dictionary } from "../engine.js";
import { hasRoomToEncode, Lease } from "../memory.js";
import { damagedDictionary } from "./decoder-dictionary.js";
import { type FramePlan, MAX_BLOCK_SIZE } from "./encoder-levels.js";

/** A prepared dictionary has room behind it for a body of this size, which then needs no copy of it. */
export const BODY_ROOM = 32 * 1024;
/** More than the tables of any trained dictionary take. */
const MAX_TABLES_SIZE = 1024;

/** The prepared forms of one dictionary, by the settings that shape them. */
type Forms = Map<number, Lease>;

const lasting = new WeakMap<Dictionary, Forms>();

/** The last dictionary that a caller gave as plain bytes. They may change between calls, so a copy is kept. */
let latest: { copy: Lease; key: number; forms: Forms } | undefined;

export function equip(streamPtr: number, plan: FramePlan, capacity = plan.capacity): void {
  const { parser, hashedBytes, rowLog, effort, tableLog } = plan;
  getCore().exports.zstdEquip(streamPtr, parser, hashedBytes, rowLog, effort, tableLog, capacity);
}

/** Gives an equipped stream the tables of a trained dictionary. Returns where the content starts. */
function readTables(streamPtr: number, { bytes, isRaw }: Dictionary): number {
  if (isRaw) return 0;
  const core = getCore();
  const { ZSTD_STAGE, zstdReadDictionary } = core.exports;
  const staged = core.copyIn(ZSTD_STAGE, bytes, 0, MAX_TABLES_SIZE);
  const contentStart = zstdReadDictionary(streamPtr, bytes.length, staged);
  if (contentStart < 0) throw damagedDictionary();
  return contentStart;
}

/** Appends `length` bytes of a dictionary's content, from `offset` on, to a stream's history and table. */
export function takeIn(
  streamPtr: number,
  plan: FramePlan,
  bytes: Uint8Array,
  offset: number,
  length: number,
): void {
  const core = getCore();
  const { zstdMakeRoom, zstdIndex } = core.exports;
  const stride = Math.ceil(plan.dictionaryLength / 2 ** plan.tableLog);
  zstdIndex(streamPtr, core.copyIn(zstdMakeRoom(streamPtr, 0), bytes, offset, length), stride);
}

/** Fills an equipped stream's codebooks, history and table from a raw or a trained dictionary. */
export function loadDictionary(streamPtr: number, dictionary: Dictionary, plan: FramePlan): void {
  const { bytes } = dictionary;
  const offset = Math.max(readTables(streamPtr, dictionary), bytes.length - plan.dictionaryLength);
  getCore().exports.zstdClearTable(streamPtr, 0, 2 ** plan.tableLog);
  takeIn(streamPtr, plan, bytes, offset, plan.dictionaryLength);
}

function isCopyOf(copy: Lease, bytes: Uint8Array): boolean {
  const core = getCore();
  const { ZSTD_STAGE, zstdIsStaged } = core.exports;
  if (copy.size !== bytes.length) return false;
  for (let offset = 0; offset < bytes.length; offset += MAX_BLOCK_SIZE) {
    if (!zstdIsStaged(copy.ptr + offset, core.copyIn(ZSTD_STAGE, bytes, offset, MAX_BLOCK_SIZE)))
      return false;
  }
  return true;
}

function formsOf(dictionary: Dictionary, key: number): Forms {
  const { bytes, isLasting } = dictionary;
  if (isLasting) {
    const forms = lasting.get(dictionary) ?? new Map();
    lasting.set(dictionary, forms);
    return forms;
  }
  if (latest?.key === key && isCopyOf(latest.copy, bytes)) return latest.forms;
  for (const lease of latest ? [latest.copy, ...latest.forms.values()] : []) lease.release();
  latest = undefined;
  const forms: Forms = new Map();
  const copy = Lease.uncounted(forms, bytes.length);
  getCore().copyIn(copy.ptr, bytes, 0, bytes.length);
  latest = { copy, key, forms };
  return forms;
}

/**
 * The address of a stream that has taken the dictionary in as `plan` would. A lasting dictionary's counts in the
 * budget. If that has no room the address is 0, and each frame loads the dictionary itself.
 */
export function prepared(dictionary: Dictionary, plan: FramePlan): number {
  const { dictionaryLength, tableLog, rowLog, hashedBytes, parser } = plan;
  const shape = (((dictionaryLength * 32 + tableLog) * 8 + rowLog) * 8 + hashedBytes) * 4 + parser;
  const key = dictionary.isRaw ? -shape : shape;
  const forms = formsOf(dictionary, key);
  const known = forms.get(key);
  if (known) return known.ptr;

  const { zstdEncoderSize, zstdBegin } = getCore().exports;
  const size = zstdEncoderSize(tableLog, dictionaryLength + BODY_ROOM);
  if (dictionary.isLasting && !hasRoomToEncode(size)) return 0;
  const lease = dictionary.isLasting ? new Lease(forms, size) : Lease.uncounted(forms, size);
  try {
    zstdBegin(lease.ptr, plan.window, 0);
    equip(lease.ptr, plan, dictionaryLength + BODY_ROOM);
    loadDictionary(lease.ptr, dictionary, plan);
  } catch (error) {
    lease.release();
    throw error;
  }
  forms.set(key, lease);
  return lease.ptr;
}
