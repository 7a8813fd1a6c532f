// What a browser does with RFC 9842, written from the RFC, on native codecs.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { nativeDecompress } from "../support/native-zstd.js";

export const BROWSER = { "accept-encoding": "gzip, deflate, br, zstd" };

const digestOf = (bytes) => createHash("sha256").update(bytes).digest();

export const holding = (dictionary) => ({
  "accept-encoding": "gzip, deflate, br, zstd, dcb, dcz",
  "available-dictionary": `:${digestOf(dictionary).toString("base64")}:`,
});

export function decodeAsBrowser(coding, wire, dictionary) {
  if (coding !== "dcz")
    return coding
      ? { br: brotliDecompressSync, gzip: gunzipSync, zstd: nativeDecompress }[coding](wire)
      : wire;
  assert.equal(wire.toString("hex", 0, 40), `5e2a4d1820000000${digestOf(dictionary).toString("hex")}`);
  return nativeDecompress(wire.subarray(40), { dictionary });
}

/** One release of a script. It differs from the others in one line of each thousand. */
export function script(release, lines = 600) {
  const nameOf = (line) => (Math.imul(line + 1, 0x9e3779b1) >>> 4).toString(36);
  const lineOf = (_, line) =>
    `export const _${nameOf(line)} = () => ${line % 1000 === 300 ? release : line % 97};\n`;
  return Buffer.from(Array.from({ length: lines }, lineOf).join(""));
}

export function* piecesOf(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}
