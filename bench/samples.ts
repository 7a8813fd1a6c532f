// What is measured when the user names no file. It is made up, the same on every run; real files say more.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import type { Sample } from "./report.js";

const WORDS =
  "amber basket cedar delta ember fjord garnet harbor indigo juniper kettle lantern meadow nickel".split(" ");

/** Whole numbers below a bound, from a seeded xorshift generator. */
export function makeDice(): (bound: number) => number {
  let state = 1951;
  return (bound) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % bound;
  };
}

function orders(count: number): Buffer {
  const roll = makeDice();
  const word = (): string => WORDS[roll(WORDS.length)] as string;
  const list = Array.from({ length: count }, (_, index) => ({
    id: 70_000 + index,
    url: `https://shop.example/orders/${70_000 + index}`,
    status: ["open", "paid", "shipped"][roll(3)],
    items: Array.from({ length: 1 + roll(3) }, () => ({ name: `${word()} ${word()}`, cents: roll(9000) })),
  }));
  return Buffer.from(JSON.stringify(list, null, 2));
}

function orderLines(count: number): Buffer {
  const list: unknown[] = JSON.parse(orders(3 * count).toString());
  const lines = Array.from({ length: count }, (_, index) =>
    JSON.stringify(list.slice(3 * index, 3 * index + 3)),
  );
  return Buffer.from(lines.join("\n"));
}

function log(count: number): Buffer {
  const roll = makeDice();
  const lines = Array.from({ length: count }, (_, index) => {
    const time = new Date(1.7e12 + index * 437).toISOString();
    const request = `"GET /${WORDS[roll(WORDS.length)]}/${roll(500)} HTTP/2" ${roll(20) ? 200 : 404} ${roll(50_000)}`;
    return `192.0.2.${roll(40)} [${time}] ${request} "https://shop.example/" "Mozilla/5.0 (X11; Linux x86_64)"\n`;
  });
  return Buffer.from(lines.join(""));
}

export function defaultSamples(): Record<
  "codec" | "messages" | "http2" | "middleware" | "requests",
  Sample[]
> {
  const small = { name: "made-up-small.json", bytes: orders(12) };
  const medium = { name: "made-up-medium.json", bytes: orders(105) };
  const large = { name: "made-up-large.json", bytes: orders(4000) };
  const lines = { name: "made-up.log", bytes: log(5000) };
  const commander = dirname(createRequire(import.meta.url).resolve("commander"));
  const script = { name: "commander.js", bytes: readFileSync(join(commander, "lib", "command.js")) };
  return {
    codec: [small, large, lines, script],
    messages: [lines],
    http2: [small, medium, large],
    middleware: [large, script],
    requests: [{ name: "made-up.jsonl", bytes: orderLines(500) }],
  };
}
