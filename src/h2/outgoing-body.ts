import type { Coding } from "../coding/codings.js";
import type { Body } from "../coding/exchange.js";
import { LARGE_WRITE, WORTHWHILE_RATIO } from "../coding/options.js";
import type { Plan } from "../coding/policy.js";
import type { PlainReason } from "../coding/report.js";
import type { StackEncoder } from "../coding/stack.js";
import { MAX_DECODED_LENGTH } from "./encoded-frame.js";

/** Enough bytes to judge a stream by: small messages only shrink once there is history to match. */
const SAMPLE_LENGTH = 16_384;
/** After a poor sample this much goes plain before the next try, and twice as much each time after. */
const FIRST_BACKOFF = 2 ** 20;

/** Where a frame's pieces are joined. Coding is synchronous and copies its input, so all streams share it. */
let joined: Uint8Array | undefined;

/** The sending side of one stream: DATA that waits to be merged into a frame, and how it is being coded. */
export class OutgoingBody {
  /** Payloads of the stack's DATA frames, or parts of them. */
  pieces: Uint8Array[] = [];
  pendingLength = 0;
  endsStream = false;

  /** The whole body's length, where the host or the headers tell it. */
  length: number | undefined = undefined;
  /** What the policy was told. */
  facts: Body | undefined = undefined;
  /** The history that the body may share. */
  key: string | undefined = undefined;
  plan: Plan | PlainReason = "not-accepted";
  /** The negotiated codings that `plan` was chosen from. */
  plannedFor: readonly Coding[] | undefined = undefined;
  encoder: StackEncoder | undefined = undefined;
  /** Whether `encoder` follows the plan's lighter one because the writes were small. */
  isLight = false;
  idleSweeps = 0;
  /** Whether all so far went plain only because there was so little. */
  isUndecided = false;
  isReported = false;
  /** The offset in the body up to which it goes plain, because compressing did not pay. */
  plainUntil = 0;

  #nextBackoff = FIRST_BACKOFF;
  #sampleLength = 0;
  #sampleCoded = 0;

  /** How much more one frame can stand for. */
  get room(): number {
    return MAX_DECODED_LENGTH - this.pendingLength;
  }

  /** The pieces lie in the buffers of the stack, which may have taken them away since. */
  get hasLostPieces(): boolean {
    return this.pieces.some((piece) => piece.length === 0);
  }

  /** Whether the pending bytes, if they are the first, may well be all, as in a unary gRPC call. */
  get mayBeOneMessage(): boolean {
    if (this.length !== undefined) return false;
    const type = (this.facts?.response ?? this.facts?.request)?.["content-type"]?.toString();
    return type !== undefined && !type.startsWith("text/event-stream");
  }

  isKnownLarge(offset: number): boolean {
    return this.length !== undefined && this.length - offset >= LARGE_WRITE;
  }

  add(piece: Uint8Array): void {
    this.pieces.push(piece);
    this.pendingLength += piece.length;
  }

  /** The pending bytes in one piece, valid until the next call on any body. */
  join(): Uint8Array {
    if (this.pieces.length === 1) return this.pieces[0] as Uint8Array;
    joined ??= new Uint8Array(MAX_DECODED_LENGTH);
    let offset = 0;
    for (const piece of this.pieces) {
      joined.set(piece, offset);
      offset += piece.length;
    }
    return joined.subarray(0, offset);
  }

  clear(): void {
    this.pieces = [];
    this.pendingLength = 0;
  }

  /** Notes how the pending bytes, which start at `offset`, have shrunk. Returns whether coding should go on. */
  keepsShrinking(offset: number, codedLength: number): boolean {
    this.#sampleLength += this.pendingLength;
    this.#sampleCoded += codedLength;
    if (this.#sampleLength < SAMPLE_LENGTH) return true;
    const shrinks = this.#sampleCoded < this.#sampleLength * WORTHWHILE_RATIO;
    this.#sampleLength = 0;
    this.#sampleCoded = 0;
    if (!shrinks) {
      this.plainUntil = offset + this.pendingLength + this.#nextBackoff;
      this.#nextBackoff *= 2;
    }
    return shrinks;
  }
}
