// Turns a stream's merged DATA into one frame, by the cheapest way that is open: a shared context, a frame that
// stands alone, the stream's own context, or plain DATA.
import { compressBorrowed } from "../coding/coders.js";
import type { Coding } from "../coding/codings.js";
import { LARGE_WRITE } from "../coding/options.js";
import type { Plan } from "../coding/policy.js";
import { isReported, type PlainReason, reportBody } from "../coding/report.js";
import { encodeAlone } from "../coding/stack.js";
import { BodyPlanner } from "./body-planner.js";
import type { Connection } from "./connection.js";
import { sizeOfFields } from "./encoded-frame.js";
import type { Encoders } from "./encoders.js";
import { framesLost } from "./errors.js";
import { Flag } from "./frames.js";
import type { OutgoingBody } from "./outgoing-body.js";
import type { SharedSender } from "./shared/sender.js";
import type { Stream } from "./streams.js";

/** The codings of a frame that has been sent, or why nothing has been. */
type Outcome = readonly Coding[] | PlainReason;

/** Above it, both formats take twice as long or more. */
const LAST_FAST_LEVEL = 4;

/** The result may lie in the core's memory, so it must be copied into its frame before the core is called again. */
function compressAlone(plan: Plan, bytes: Uint8Array): Uint8Array {
  const { codings, level } = plan;
  return codings.length === 1
    ? compressBorrowed(codings[0] as Coding, bytes, level)
    : encodeAlone(plan, bytes);
}

export class BodyEncoder {
  readonly #connection: Connection;
  readonly #encoders: Encoders;
  readonly #shared: SharedSender | undefined;
  readonly #planner: BodyPlanner;

  constructor(connection: Connection, encoders: Encoders, shared: SharedSender | undefined) {
    this.#connection = connection;
    this.#encoders = encoders;
    this.#shared = shared;
    this.#planner = new BodyPlanner(connection);
  }

  /** Whether the stream's next DATA is certain to go plain, and so need not wait to be merged. */
  staysPlain({ body, sent }: Stream): boolean {
    const { negotiation, config } = this.#connection;
    const { sending } = negotiation;
    if (body === undefined) return sending.length === 0 && !isReported(config);
    if (body.pendingLength > 0 || body.encoder !== undefined) return false;
    if (sending.length === 0 || sent < body.plainUntil) return true;
    return body.plannedFor === sending && typeof body.plan === "string";
  }

  /** Sends what is pending. Returns a measure of the work, in bytes at a fast level. */
  flush(stream: Stream, trailersFollow: boolean): number {
    const body = stream.body as OutgoingBody;
    const { merging, streams } = this.#connection;
    const length = body.pendingLength;
    if (body.hasLostPieces) throw framesLost();
    merging.delete(stream);
    const isEnding = body.endsStream || trailersFollow;
    // This comes before the plan, which may name a coding that was withdrawn while the light context was open.
    if (body.isLight && length >= LARGE_WRITE && !isEnding) this.#encoders.finish(stream);
    const plan = this.#planner.plan(stream, body, isEnding);
    // The policy has failed, or has closed the connection.
    if (!stream.isSending) return 0;

    // Knowing the length spares a context where the stack sends END_STREAM in a later write.
    const isLast = isEnding || stream.sent + length === body.length;
    const isShared = typeof plan !== "string" && this.#share(stream, body, plan);
    const outcome =
      typeof plan === "string" ? plan : isShared ? plan.codings : this.#encode(stream, body, plan, isLast);
    if (typeof outcome === "string") this.#sendPlain(stream, body);
    stream.sent += length;
    body.clear();
    // More may follow a small first write, and be coded.
    body.isUndecided = outcome === "too-small" && !isLast;
    if (!body.isUndecided) this.#report(body, outcome, isShared);
    if (body.endsStream) streams.end(stream, true);
    return typeof plan === "string"
      ? 0
      : length * plan.codings.length * (plan.level > LAST_FAST_LEVEL ? 2 : 1);
  }

  /** The stream has closed. */
  release(stream: Stream): void {
    this.#encoders.drop(stream);
    if (stream.body?.isUndecided) this.#report(stream.body, "too-small", false);
  }

  #share(stream: Stream, body: OutgoingBody, { codings, level }: Plan): boolean {
    if (body.key === undefined || codings.length > 1 || body.encoder !== undefined) return false;
    const coding = codings[0] as Coding;
    return this.#shared?.send(stream, body, body.key, coding, level) ?? false;
  }

  #encode(stream: Stream, body: OutgoingBody, plan: Plan, isLast: boolean): Outcome {
    const encoders = this.#encoders;
    const begins = body.encoder === undefined;
    // A frame that begins and finishes counts against neither the peer's cap nor our memory.
    const standsAlone = begins && (isLast || !encoders.isAllowed(plan));
    if (begins && this.#isTooSmall(stream, body, standsAlone, isLast)) return "too-small";
    if (begins && !standsAlone && !encoders.open(stream, body, plan)) return "no-memory";

    const { encoder } = body;
    const codings = encoder?.codings ?? plan.codings;
    const coded = encoder ? encoder.encode(body.join(), isLast) : compressAlone(plan, body.join());
    const size = sizeOfFields(begins) + coded.length;
    const goesOn = body.keepsShrinking(stream.sent, size);
    body.idleSweeps = 0;
    // Until its BEGIN has left, a context can be abandoned unseen.
    if (standsAlone ? size >= body.pendingLength : begins && !goesOn) {
      encoders.drop(stream);
      return "incompressible";
    }

    const finishes = standsAlone || isLast;
    const flags =
      (begins ? Flag.BEGIN : 0) | (finishes ? Flag.FINISH : 0) | (body.endsStream ? Flag.END_STREAM : 0);
    encoders.send(stream, flags, codings, body.pendingLength, coded);
    if (finishes) encoders.drop(stream);
    else if (!goesOn) encoders.finish(stream);
    return codings;
  }

  /** Whether bytes that have no history to draw on should go plain, though the body has a plan. */
  #isTooSmall(stream: Stream, body: OutgoingBody, standsAlone: boolean, isLast: boolean): boolean {
    const { minLength, policy } = this.#connection.config;
    if (body.pendingLength >= minLength) return false;
    // The default policy let a whole body this small through only so that it could be shared.
    if (isLast) return body.key !== undefined && policy === undefined && stream.sent === 0;
    return standsAlone || (stream.sent === 0 && body.mayBeOneMessage);
  }

  /** Each piece came in a frame of a legal size, so each leaves in one. */
  #sendPlain(stream: Stream, { pieces, pendingLength, endsStream }: OutgoingBody): void {
    const { toPeer, sent } = this.#connection;
    for (const [index, piece] of pieces.entries()) {
      toPeer.appendData(stream.id, piece, endsStream && index === pieces.length - 1);
    }
    sent.countBody(pendingLength);
  }

  #report(body: OutgoingBody, outcome: Outcome, isShared: boolean): void {
    if (body.isReported) return;
    body.isReported = true;
    reportBody(this.#connection.config, "hop", body.facts ?? {}, outcome, isShared);
  }
}
