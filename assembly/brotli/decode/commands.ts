// A command is some literals and then a copy (RFC 7932 section 9.3). These steps take one part by part, so that they
// can stop anywhere. They take what fast-loop.ts leaves, and find every fault.

import { copyMatch } from "../../copy";
import { bitsOf, entryAt } from "../../prefix-tables";
import { MAX_CODE_LENGTH } from "../format";
import { bitsAt, isPastEnd } from "./bits";
import { switchBlock } from "./blocks";
import { decodeFast } from "./fast-loop";
import { endBlock } from "./headers";
import { advance, makeRoom, reachAt, writable } from "./history";
import { decodeLiterals } from "./literals";
import { COMMAND_ROOT_BITS, categoryOf, Kind, machine, proceedTo, ROOT_BITS, Step } from "./machine";
import {
  copyCodeOf,
  copyLengthOf,
  distanceOf,
  distanceSymbolsOf,
  distanceTableOf,
  insertCodeOf,
  insertLengthOf,
  insertWidthOf,
  rememberDistance,
} from "./meanings";
import { Status } from "./status";
import { isWord, writeWord } from "./words";

export function readCommand(): Status {
  if (!machine.remaining) return endBlock();
  decodeFast();
  if (machine.step !== Step.Command) return Status.Proceed;
  const commands = categoryOf(Kind.Command);
  if (!commands.left) return switchBlock(Kind.Command);

  const entry = entryAt(machine.commandTable, COMMAND_ROOT_BITS, bitsAt(machine.position));
  const insertCode = insertCodeOf(entry);
  const extra = machine.position + bitsOf(entry >> 8);
  machine.position += bitsOf(entry);
  if (isPastEnd()) return Status.NeedsInput;
  commands.left--;
  machine.copyCode = copyCodeOf(entry);
  machine.insertLength = insertLengthOf(insertCode, bitsAt(extra));
  machine.copyLength = copyLengthOf(machine.copyCode, bitsAt(extra + insertWidthOf(insertCode)));
  return proceedTo(machine.insertLength ? Step.Literals : Step.Distance);
}

export function readLiterals(): Status {
  if (machine.insertLength > machine.remaining) return Status.BlockOverrun;
  const literals = categoryOf(Kind.Literal);
  if (!literals.left) return switchBlock(Kind.Literal);
  const status = makeRoom();
  if (status !== Status.Proceed) return status;

  const position = machine.position;
  const certain = (machine.inputEnd - position) / MAX_CODE_LENGTH;
  const count = min(min(machine.insertLength, <u32>literals.left), min(writable(), max<u32>(certain, 1)));
  machine.position = decodeLiterals(position, bitsAt(position), machine.output, machine.output + count);
  if (isPastEnd()) return Status.NeedsInput;
  advance(count);
  literals.left -= count;
  machine.insertLength -= count;
  if (machine.insertLength) return Status.Proceed;
  // The copy of a meta-block's last command may be left out.
  return proceedTo(machine.remaining ? Step.Distance : Step.Command);
}

export function readDistance(): Status {
  const left = categoryOf(Kind.Distance).left - distanceSymbolsOf(machine.copyCode);
  if (left < 0) return switchBlock(Kind.Distance);
  const bits = bitsAt(machine.position);
  const entry = entryAt(distanceTableOf(machine.copyCode), ROOT_BITS, bits);
  machine.position += bitsOf(entry);
  if (isPastEnd()) return Status.NeedsInput;
  categoryOf(Kind.Distance).left = left;
  machine.distanceEntry = entry;
  machine.distance = distanceOf(entry, bits);
  return proceedTo(Step.Source);
}

/** Finds what the distance refers to. If that is a word, writes it. */
export function findSource(): Status {
  const distance = <i32>machine.distance;
  if (distance <= 0) return Status.BadDistance;
  const id = distance - 1 - <i32>reachAt(machine.output);
  if (id < 0) {
    rememberDistance(machine.distanceEntry, distance);
    return machine.copyLength > machine.remaining ? Status.BlockOverrun : proceedTo(Step.Copy);
  }
  if (!isWord(machine.copyLength, id)) return Status.BadWord;
  const status = makeRoom();
  if (status !== Status.Proceed) return status;
  const length = <u32>(writeWord(machine.output, machine.copyLength, id) - machine.output);
  if (length > machine.remaining) return Status.BlockOverrun;
  advance(length);
  return proceedTo(Step.Command);
}

export function copyFromHistory(): Status {
  const status = makeRoom();
  if (status !== Status.Proceed) return status;
  const output = machine.output;
  const distance = machine.distance;
  const beforeStart = <i32>(distance - <u32>(output - machine.history));
  let length = min(machine.copyLength, writable());
  if (beforeStart > 0) {
    length = min(length, <u32>beforeStart);
    memory.copy(output, machine.history + machine.wrappedAt - beforeStart, length);
  } else copyMatch(output, output - distance, distance, length);
  advance(length);
  machine.copyLength -= length;
  return machine.copyLength ? Status.Proceed : proceedTo(Step.Command);
}
