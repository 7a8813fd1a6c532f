// The `siteDictionary` option: one dictionary for a site's pages and API answers, which hopzip serves by itself.
import { builtin } from "../../coding/builtins.js";
import { rawDictionaryCoding } from "../../coding/codings.js";
import { type FieldEdits, type Fields, fieldText, mediaTypeOf } from "../../http/fields.js";
import type { Acceptance } from "../accept-encoding.js";
import { type ContentCoding, compressBody } from "../codings.js";
import { dczCoding, hashOf, useAsDictionary } from "./fields.js";

/** A response that hopzip gives by itself. It needs no further edits. */
export interface OwnAnswer {
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Uint8Array | undefined;
}

/** The most that the zstd encoder uses of a dictionary for a stream. */
export const MAX_SITE_DICTIONARY = 1024 * 1024;

/** Pages, and what scripts fetch. Static files do better with the cache and with deltas. */
const DESTINATIONS = ["document", "frame", "iframe", ""];

export class SiteDictionary {
  /** Present until `hash` is known, in a runtime that can only hash asynchronously. */
  pending: Promise<void> | undefined;
  hash: string | undefined;
  coding: ContentCoding | undefined;
  readonly #bytes: Uint8Array;
  /** By the name of a coding. */
  readonly #compressed = new Map<string, Uint8Array>();

  constructor(bytes: Uint8Array, level: number | undefined) {
    this.#bytes = bytes;
    const setHash = (hash: string): void => {
      const base = rawDictionaryCoding(bytes);
      this.coding = dczCoding(hash, { ...base, level: level ?? base.level });
      this.hash = hash;
      this.pending = undefined;
    };
    const hash = builtin("node:crypto")?.createHash("sha256").update(bytes).digest("hex");
    if (hash) setHash(hash);
    else this.pending = hashOf(bytes).then(setHash);
  }

  /** For a request of the dictionary's own URL. */
  answer(
    method: string | undefined,
    path: string,
    basePath: string,
    { coding }: Acceptance,
  ): OwnAnswer | undefined {
    if (!this.hash || (method !== "GET" && method !== "HEAD") || path !== this.#pathUnder(basePath))
      return undefined;
    const compressed = coding && this.#compress(coding);
    const body = compressed ?? this.#bytes;
    const headers = {
      "Content-Type": "application/octet-stream",
      "X-Content-Type-Options": "nosniff",
      "Cache-Control": "public, max-age=31536000, immutable, no-transform",
      "Use-As-Dictionary": useAsDictionary(`${basePath}/*`, DESTINATIONS),
      Vary: "Accept-Encoding",
      "Content-Length": String(body.length),
      ...(coding && { "Content-Encoding": coding.name }),
    };
    return { status: 200, headers, body: method === "HEAD" ? undefined : body };
  }

  /** Browsers follow the link only from a page. */
  linkEdits(response: Fields, basePath: string): FieldEdits {
    if (!this.hash || !/^(?:text\/html|application\/xhtml\+xml)$/.test(mediaTypeOf(response) ?? ""))
      return {};
    const link = `<${this.#pathUnder(basePath)}>; rel="compression-dictionary"`;
    const others = fieldText(response, "link");
    return others?.includes(link) ? {} : { Link: others ? `${others}, ${link}` : link };
  }

  #pathUnder(basePath: string): string {
    return `${basePath}/_hopzip/dictionary-${this.hash?.slice(0, 32)}`;
  }

  #compress(coding: ContentCoding): Uint8Array {
    const compressed = this.#compressed.get(coding.name) ?? compressBody(coding, this.#bytes);
    this.#compressed.set(coding.name, compressed);
    return compressed;
  }
}
