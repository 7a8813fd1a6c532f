// The brotli decoder (RFC 7932). src/codec/brotli/decoder.ts drives it.
//
// It is a state machine that can stop at any byte. Each step reads one thing, such as a prefix code or a run of
// commands, or takes nothing and says what it lacks. The stream holds on to the input of a step that is not whole.
import { FIRST_DISTANCES } from "../format";
import { INPUT, isPastEnd, MAX_STEP_SIZE } from "./bits";
import { readBlockTypes } from "./blocks";
import * as commands from "./commands";
import { readMapEntries, readMapHeader } from "./context-map";
import * as headers from "./headers";
import { MARGINS, moveHistory } from "./history";
import { DISTANCES, MACHINE, MACHINE_SIZE, machine, Step } from "./machine";
import { Status } from "./status";

export { INPUT as BROTLI_DECODER_INPUT, INPUT_SIZE as BROTLI_DECODER_INPUT_SIZE } from "./bits";
export { MAX_WORD_OUTPUT as BROTLI_DECODER_OVERSHOOT } from "./words";

/** A stream is a saved machine, and then the input that it holds. */
export const BROTLI_DECODER_SIZE: u32 = MACHINE_SIZE + MAX_STEP_SIZE;

/** The stream for inputs that are decompressed whole. Most fit its history, and so are copied out in one piece. */
export const BROTLI_DECODER_WHOLE = memory.data(BROTLI_DECODER_SIZE, 64);
const WHOLE_HISTORY_SIZE: u32 = (4 << 20) + 2 * MARGINS;
const WHOLE_HISTORY = memory.data(WHOLE_HISTORY_SIZE, 64);
const WHOLE_TABLES_SIZE: u32 = 256 << 10;
const WHOLE_TABLES = memory.data(WHOLE_TABLES_SIZE, 64);

/** For so few bytes this beats `memory.copy`, which calls out of WASM. It rounds the length up to whole vectors. */
function copyVectors(to: usize, from: usize, length: u32): void {
  for (let at: u32 = 0; at < length; at += 16) v128.store(to + at, v128.load(from + at));
}

export function brotliDecoderOpen(stream: usize, maxWindowSize: f64): void {
  memory.fill(MACHINE, 0, MACHINE_SIZE);
  machine.maxWindowSize = maxWindowSize;
  v128.store(DISTANCES, v128.load(FIRST_DISTANCES));
  if (stream === BROTLI_DECODER_WHOLE) {
    moveHistory(WHOLE_HISTORY, WHOLE_HISTORY_SIZE);
    machine.tables = WHOLE_TABLES;
    machine.tablesSize = WHOLE_TABLES_SIZE;
  }
  copyVectors(stream, MACHINE, MACHINE_SIZE);
}

/** Answers NeedsHistory or NeedsTables with a range of `needed` bytes. The range that it replaces is then free. */
export function brotliDecoderGrow(stream: usize, need: Status, range: usize): void {
  copyVectors(MACHINE, stream, MACHINE_SIZE);
  if (need === Status.NeedsHistory) moveHistory(range, machine.needed);
  else {
    memory.copy(range, machine.tables, machine.tablesUsed);
    machine.tables = range;
    machine.tablesSize = machine.needed;
  }
  copyVectors(stream, MACHINE, MACHINE_SIZE);
}

/** @inline */
function takeStep(): Status {
  switch (machine.step) {
    case Step.StreamHeader:
      return headers.readStreamHeader();
    case Step.BlockHeader:
      return headers.readBlockHeader();
    case Step.Metadata:
      return headers.skipMetadata();
    case Step.StoredBytes:
      return headers.readStoredBytes();
    case Step.BlockTypes:
      return readBlockTypes();
    case Step.Parameters:
      return headers.readParameters();
    case Step.MapHeader:
      return readMapHeader();
    case Step.MapEntries:
      return readMapEntries();
    case Step.Codes:
      return headers.readNextCode();
    case Step.Command:
      return commands.readCommand();
    case Step.Literals:
      return commands.readLiterals();
    case Step.Distance:
      return commands.readDistance();
    case Step.Source:
      return commands.findSource();
    case Step.Copy:
      return commands.copyFromHistory();
    default:
      return machine.position < machine.inputEnd ? Status.TrailingData : Status.Complete;
  }
}

function takeSteps(): Status {
  let status: Status;
  let tablesUsed: u32;
  do {
    machine.mark = machine.position;
    tablesUsed = machine.tablesUsed;
    status = takeStep();
  } while (status === Status.Proceed);
  // What a step made of the bytes behind the input counts for nothing.
  if (isPastEnd()) status = Status.NeedsInput;
  machine.position = machine.mark;
  machine.tablesUsed = tablesUsed;
  return status;
}

/**
 * Decodes the input from `consumed` up to `length`, and stops once it has written `room` bytes, or a word more.
 * The first words of the stream then say what was read and written, also after a fault. The host must take that output.
 */
export function brotliDecode(stream: usize, consumed: u32, length: u32, room: u32): Status {
  const held = stream + MACHINE_SIZE;
  const start = <u32>INPUT + consumed;
  const end = <u32>INPUT + length;
  copyVectors(MACHINE, stream, MACHINE_SIZE);
  if (machine.heldLength) memory.copy(start - machine.heldLength, held, machine.heldLength);
  machine.position = ((start - machine.heldLength) << 3) + machine.heldBitsUsed;
  machine.inputEnd = end << 3;
  machine.outputStart = machine.output;
  machine.room = room;
  if (machine.step >= Step.Command && machine.step < Step.End) headers.useCodes();

  const status = takeSteps();

  const position = machine.position;
  const taken = status === Status.NeedsInput ? end : max((position + 7) >> 3, start);
  machine.consumed = taken - <u32>INPUT;
  machine.heldLength = taken - (position >> 3);
  machine.heldBitsUsed = position & 7;
  copyVectors(held, position >> 3, machine.heldLength);
  copyVectors(stream, MACHINE, MACHINE_SIZE);
  return status;
}
