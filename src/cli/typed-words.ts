// Commander wants names in lower case and one word for each value, and its errors cite a flag's declaration.
// People type `--Codings gzip, deflate`. This translates what they typed for it, and its errors back for them.

import { existsSync } from "node:fs";
import type { Command, Option } from "commander";
import { takesSpaces } from "./values.js";

function accepts({ parseArg }: Option, text: string): boolean {
  try {
    return parseArg !== undefined && takesSpaces.has(parseArg) && parseArg(text, undefined) !== undefined;
  } catch {
    return false;
  }
}

/** Takes from `rest` the words that belong to a value. A word that names a file is an argument of its own. */
function completeValue(option: Option, first: string, rest: string[]): string {
  let value = first;
  for (let next = rest[0]; next !== undefined && !next.startsWith("-"); next = rest[0]) {
    if (existsSync(next) || !accepts(option, `${value} ${next}`)) break;
    value += ` ${rest.shift()}`;
  }
  return value;
}

/** One command line. */
export class TypedWords {
  /** As commander wants them. */
  readonly words: string[] = [];
  readonly #spellings = new Map<Option, string>();
  #command: Command;

  constructor(program: Command, typed: readonly string[]) {
    this.#command = program;
    const rest = [...typed];
    for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
      if (word === "--") this.words.push(word, ...rest.splice(0));
      else if (/^-./.test(word)) this.#readFlag(this.#firstOfCluster(word, rest), rest);
      else this.#readArgument(word);
    }
  }

  /** A message of commander's or of our own, with each flag as it was typed. */
  respell(message: string): string {
    let text = message.replace(/^option '([^']*)' argument ('.*') is invalid\./s, "$1 cannot be $2.");
    for (const [{ flags, long }, spelling] of this.#spellings) {
      text = text.replaceAll(flags, spelling).replace(new RegExp(`(?<![\\w'-])${long}(?![\\w-])`), spelling);
    }
    return text;
  }

  #optionNamed(name: string): Option | undefined {
    return this.#command.options.find(({ long, short }) => name === long || name === short);
  }

  #readArgument(word: string): void {
    const named = this.#command.commands.find((command) => command.name() === word.toLowerCase());
    this.#command = named ?? this.#command;
    this.words.push(named?.name() ?? word);
  }

  /** Short flags may be joined, as in `-dc` and `-19v`. Gives the first, and puts the others back on `rest`. */
  #firstOfCluster(word: string, rest: string[]): string {
    const [, first = "", others] = /^(-\d+(?!\d)|-[a-z])([a-z\d].*)$/is.exec(word) ?? [];
    const isSwitch = this.#isLevel(first) || this.#optionNamed(first)?.required === false;
    if (others === undefined || !isSwitch) return word;
    rest.unshift(`-${others}`);
    return first;
  }

  #isLevel(word: string): boolean {
    return /^-\d+$/.test(word) && this.#optionNamed("--level") !== undefined;
  }

  #readFlag(word: string, rest: string[]): void {
    if (this.#isLevel(word)) {
      this.words.push("--level", word.slice(1));
      return;
    }
    // A short flag keeps its case, which tells -H from -h, and its value may follow at once.
    const [, spelling = "", attached] =
      /^(--[^=]*)(?:=(.*))?$/s.exec(word) ?? /^(-.)(.+)?$/s.exec(word) ?? [];
    const name = spelling.startsWith("--") ? spelling.toLowerCase() : spelling;
    const option = this.#optionNamed(name);
    if (option) this.#spellings.set(option, spelling);
    const value = option?.required ? (attached ?? rest.shift()) : undefined;
    if (option && value !== undefined) this.words.push(name, completeValue(option, value, rest));
    else if (option || name === "--help" || name === "--version")
      this.words.push(word.replace(spelling, name));
    else this.words.push(word);
  }
}
