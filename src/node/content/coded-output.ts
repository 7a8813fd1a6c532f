// What an application writes, on its way to becoming a coded body. A body that comes in one short piece is coded in
// one call, with no stream, no queue and no turn of the event loop: that is most of the speed. Any other goes through
// an EncodingWriter, which flushes each tick's writes and codes a long one in slices.
//
// The head is fixed first. If the first write is what sends it, the body can still be judged, and measured. After an
// application's own `writeHead` or `respond`, only the fields can.

import { BodyCompressor } from "../../body/encoder.js";
import { EMPTY } from "../../codec/bytes.js";
import { hasRoomToEncode } from "../../codec/memory.js";
import { compressWhole } from "../../coding/coders.js";
import type { Coding } from "../../coding/codings.js";
import type { PlainReason } from "../../coding/report.js";
import type { Acceptance } from "../../content/accept-encoding.js";
import { codedEdits, varyEdits } from "../../content/edits.js";
import { codeWhole, openStream, WHOLE_LENGTH } from "../../content/first-bytes.js";
import type { ContentNegotiation, ResponseFacts } from "../../content/negotiation.js";
import { contentLength, type FieldEdits } from "../../http/fields.js";
import { type FirstWrite, toBytes, WrappedWrites, type WriteTarget } from "../http1/wrapped-writes.js";

/** A body that has its coding, and waits for its first write. */
interface Opened {
  readonly coding: Coding;
  readonly encoder: BodyCompressor;
  readonly declaredLength: number | undefined;
}

export class CodedOutput {
  readonly #writes: WrappedWrites;
  readonly #idleTimeout: number;
  /** Set while the first write sends the head. */
  #first: FirstWrite | undefined;
  /** What to write in the first write's place. */
  #replacement: Uint8Array | undefined;
  #opened: Opened | undefined;
  #isCoded = false;

  /** `sendHead` runs at the first write. If the head is not fixed yet, it must lead to {@link choose}. */
  constructor(target: WriteTarget, idleTimeout: number, sendHead: (first: FirstWrite) => void) {
    this.#idleTimeout = idleTimeout;
    this.#writes = new WrappedWrites(target, (first) => {
      this.#first = first;
      try {
        sendHead(first);
      } finally {
        this.#first = undefined;
      }
      return this.#begin(first);
    });
  }

  get isCoded(): boolean {
    return this.#isCoded;
  }

  /** The body's length, while `end` is sending the head. */
  get wholeLength(): number | undefined {
    return this.#first?.wholeLength;
  }

  /** Decides on the body, and answers with what the head needs for it. */
  choose(negotiation: ContentNegotiation, facts: ResponseFacts): FieldEdits {
    const verdict = negotiation.judge(facts);
    if (!verdict.coding) {
      negotiation.report(facts, verdict.reason);
      return verdict.edits;
    }
    const outcome = this.#open(verdict.coding, facts, negotiation.acceptance);
    negotiation.report(facts, typeof outcome === "string" ? outcome : outcome.coding);
    if (typeof outcome === "string") return varyEdits(facts.fields);
    this.#isCoded = true;
    return codedEdits(facts.fields, outcome.coding, outcome.length);
  }

  /** Takes the choice back, for a head that Node has refused. */
  abandon(): void {
    this.#opened?.encoder.dispose();
    this.#opened = this.#replacement = undefined;
    this.#isCoded = false;
  }

  /** Answers with the coding, and the coded length where it is known, or with the reason to stay plain. */
  #open(
    coding: Coding,
    facts: ResponseFacts,
    acceptance: Acceptance,
  ): { coding: Coding; length?: number } | PlainReason {
    const { fields, length } = facts;
    if (length === 0) return "too-small";
    const first = this.#first;
    const start = first?.chunk === undefined ? undefined : toBytes(first.chunk, first.encoding);
    this.#replacement = start;
    if (start && start.length === length && length <= WHOLE_LENGTH) {
      const coded = hasRoomToEncode(length) ? codeWhole(coding, start, acceptance.identity) : "no-memory";
      if (typeof coded === "string") return coded;
      this.#replacement = asBuffer(coded);
      return { coding, length: coded.length };
    }
    const opened = openStream(acceptance, { fields, length, start }, openEncoder);
    if (typeof opened === "string") return opened;
    this.#opened = { ...opened, declaredLength: contentLength(fields) };
    // An `end` in this same tick may still bring the whole body.
    if (!first) process.nextTick(() => this.#startStream());
    return { coding: opened.coding };
  }

  #begin(first: FirstWrite): Uint8Array | undefined {
    const opened = this.#opened;
    const { chunk = EMPTY, encoding, wholeLength = Infinity } = first;
    if (opened && wholeLength <= WHOLE_LENGTH && wholeLength === (opened.declaredLength ?? wholeLength)) {
      this.#opened = undefined;
      opened.encoder.dispose();
      return asBuffer(compressWhole(opened.coding, toBytes(chunk, encoding)));
    }
    this.#startStream();
    const replacement = this.#isCoded ? this.#replacement : undefined;
    this.#replacement = undefined;
    return replacement;
  }

  #startStream(): void {
    if (!this.#opened) return;
    const { encoder, declaredLength } = this.#opened;
    this.#opened = undefined;
    this.#writes.code({ encoder }, { declaredLength, idleTimeout: this.#idleTimeout });
  }
}

function openEncoder(coding: Coding): BodyCompressor {
  return new BodyCompressor({ codings: [coding], level: coding.level });
}

/** Middleware beneath us may expect one. */
function asBuffer({ buffer, byteOffset, length }: Uint8Array): Buffer {
  return Buffer.from(buffer, byteOffset, length);
}
