// `--compressed`: asks for a Content-Encoding as a browser does, and decodes it.

import { createHash } from "node:crypto";
import { Decompressor } from "../../codec/decompressor.js";
import { openDecompressor } from "../../coding/coders.js";
import { rawDictionaryCoding } from "../../coding/codings.js";
import { availableCodings } from "../../content/codings.js";
import { dczCoding, hashOf } from "../../content/dictionaries/fields.js";
import { canonicalCoding, type FieldValue, parseList } from "../../http/list.js";
import { decompressed } from "../compress/pieces.js";
import type { Body } from "../output.js";

/** The most that RFC 9842 lets a sender use. */
const MAX_WINDOW = 128 * 2 ** 20;

/** `dictionary` is a file that the server may send a delta from. */
export function acceptHeaders(dictionary: Buffer | undefined): Record<string, string> {
  const names = availableCodings().map(({ name }) => name);
  if (!dictionary) return { "accept-encoding": names.join(", ") };
  return {
    "accept-encoding": [...names, "dcz"].join(", "),
    "available-dictionary": `:${createHash("sha256").update(dictionary).digest("base64")}:`,
  };
}

export function contentCodingsOf(header: FieldValue): string[] {
  return parseList(header)
    .map(canonicalCoding)
    .filter((name) => name !== "identity");
}

/** A `dcz` body opens with the hash of its dictionary, in a frame that zstd would skip unread. */
async function* fromDictionary(body: Body, dictionary: Buffer): Body {
  let expected = dczCoding(await hashOf(dictionary)).header as Uint8Array;
  for await (const chunk of body) {
    if (Buffer.compare(chunk.subarray(0, expected.length), expected.subarray(0, chunk.length)) !== 0) {
      throw new Error("the body is not a delta from the file of --delta-from");
    }
    yield chunk.subarray(expected.length);
    expected = expected.subarray(chunk.length);
  }
}

/** Throws at once for a coding that was not asked for. */
export function decodeContent(body: Body, codings: readonly string[], dictionary: Buffer | undefined): Body {
  return codings.reduceRight((inner, name) => {
    if (name === "dcz" && dictionary) {
      const decompressor = openDecompressor(rawDictionaryCoding(dictionary), { maxWindowSize: MAX_WINDOW });
      return decompressed(fromDictionary(inner, dictionary), decompressor);
    }
    const format = availableCodings().find((coding) => coding.name === name)?.format;
    if (!format) throw new Error(`the body has the Content-Encoding ${name}, which was not asked for`);
    return decompressed(inner, new Decompressor({ format, maxWindowSize: MAX_WINDOW }));
  }, body);
}
