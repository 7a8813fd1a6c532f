import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { brotliCompressSync, constants } from "node:zlib";
import { afterAll, expect, it } from "vitest";
import { compressWhole } from "../../src/coding/coders.js";
import { rawDictionaryCoding } from "../../src/coding/codings.js";
import { dictionaryCoding } from "../../src/index.js";
import { SamplePool } from "../../src/train/sample-pool.js";
import { train } from "../../src/train/train.js";
import { makeRandom } from "../fuzz/random.js";
import { describeWith, readShared } from "../support/needs.js";
import { cleanUp, folderWith, hopzip } from "./support.js";

afterAll(cleanUp);

const random = makeRandom(1);
const hex = (length) => Buffer.from(random.bytes(length / 2)).toString("hex");
const common = hex(400);
const messages = Array.from({ length: 20 }, () => `{"id":"${hex(16)}","common":"${common}"}`);

async function trained(files, path, ...flags) {
  const folder = folderWith(files);
  const output = join(folder, "out");
  const result = await hopzip("train", join(folder, path), "-o", output, ...flags);
  return { ...result, dictionary: existsSync(output) ? readFileSync(output, "latin1") : undefined };
}

it("makes one dictionary of the same messages, as lines, as files or as an array", async () => {
  const files = Object.fromEntries(messages.map((text, i) => [`in/${10 + i}.json`, text]));
  const results = await Promise.all([
    trained({ "in.txt": `\ufeff${messages.join("\r\n\r\n")}` }, "in.txt"),
    trained({ ...files, "in/.git/config": hex(400), "in/photo.jpg": hex(400), "in/empty": "" }, "in"),
    trained({ "in.json": JSON.stringify(messages.map(JSON.parse), null, 2) }, "in.json"),
  ]);
  for (const { stdout, dictionary } of results) {
    expect(dictionary).toBe(results[0].dictionary);
    expect(stdout).toMatch(/from 20 samples[\s\S]*held out 4 [\s\S]*plain +437 [\s\S]*is public/);
    expect(Number(/with the dictionary +(\d+)/.exec(stdout)[1])).toBeLessThan(60);
  }
});

it.each([
  [{ in: messages[0] }, [], "at least 2 samples, and found 1"],
  [{ in: "a\nb\nc" }, [], "too short"],
  [{ other: "" }, [], "no such file"],
  [{ in: messages.join("\n") }, ["--size", "2MiB"], "at most 1MiB"],
  [{ in: messages.join("\n"), out: "mine" }, [], "give --force"],
])("refuses what it cannot do, and leaves the output alone: %#", async (files, flags, cause) => {
  const { code, stderr, dictionary } = await trained(files, "in", ...flags);
  expect([code, dictionary]).toEqual([1, files.out]);
  expect(stderr).toContain(cause);
});

it("shows no gain on samples that have nothing in common, though they would all fit", () => {
  const { heldOut } = train(
    messages.map(() => random.bytes(500)),
    65_536,
  );
  expect(heldOut.with).toBeGreaterThan(heldOut.plain);
});

it("makes a dictionary that dictionaryCoding takes, from samples that start as a trained one does", () => {
  const sample = Buffer.from(`37a430ec${hex(200)}`, "hex");
  const coding = dictionaryCoding(train([sample, sample], 65_536).dictionary, { format: "zstd" });
  expect(compressWhole(coding, sample).length).toBeLessThan(30);
});

it("keeps an even spread of samples that are too many", () => {
  const pool = new SamplePool(10);
  for (let i = 0; i < 100; i++) pool.add(Uint8Array.of(i));
  expect(pool.samples.map(([byte]) => byte)).toEqual([0, 16, 32, 48, 64, 80, 96]);
});

describeWith(["../shared"], "a dictionary from half of the webhooks", () => {
  it("sends the others in a fifth of brotli 4's bytes, with the header of dcz", () => {
    const lines = readShared("messages", "webhooks.jsonl").toString().trimEnd().split("\n");
    const bodies = lines.map((line) => Buffer.from(line));
    const { dictionary } = train(bodies.splice(0, bodies.length / 2), 65_536);
    const coding = rawDictionaryCoding(dictionary);
    const params = { [constants.BROTLI_PARAM_QUALITY]: 4 };
    const total = (sizeOf) => bodies.reduce((sum, body) => sum + sizeOf(body), 0);
    const brotli = total((body) => brotliCompressSync(body, { params }).length);
    expect(dictionary).toHaveLength(65_536);
    expect(total((body) => 40 + compressWhole(coding, body).length) / brotli).toBeLessThan(0.2);
  }, 60_000);
});
