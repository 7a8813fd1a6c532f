import { contentLength } from "../coding/fields.js";
import { type Plan, planBody } from "../coding/policy.js";
import { encodeAlone } from "../coding/stack.js";
import type { Connection } from "./connection.js";
import { sizeOfFields } from "./encoded-frame.js";
import { causedBy, framesLost } from "./errors.js";
import { Flag } from "./frames.js";
import type { OutgoingBody } from "./outgoing-body.js";
import type { Stream } from "./streams.js";

/** Turns a stream's merged DATA into one ENCODED_DATA frame, or back into DATA where that is better. */
export class BodyEncoder {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  /** Whether the stream's next DATA is certain to go plain, and so need not wait to be merged. */
  staysPlain({ body, sent }: Stream): boolean {
    const { sending } = this.#connection.negotiation;
    if (body === undefined) return sending.length === 0;
    if (body.pendingLength > 0 || body.encoder !== undefined) return false;
    return sending.length === 0 || sent < body.restsUntil || (body.plannedFor === sending && !body.plan);
  }

  /** Sends what is pending. Returns the bytes that went through a compressor, as a measure of the work. */
  flush(stream: Stream, trailersFollow: boolean): number {
    const body = stream.body as OutgoingBody;
    const { merging, streams } = this.#connection;
    const length = body.pendingLength;
    if (body.hasLostPieces) throw framesLost();
    merging.delete(stream);
    const plan = this.#plan(stream, body, body.endsStream || trailersFollow);
    // The policy has failed, or has closed the connection.
    if (!stream.isSending) return 0;

    // Knowing the length spares a context where the stack sends END_STREAM in a later write.
    const isLast = body.endsStream || trailersFollow || stream.sent + length === body.length;
    const isCoded = plan !== undefined && this.#encode(stream, body, plan, isLast);
    if (!isCoded) this.#sendPlain(stream, body);
    stream.sent += length;
    body.clear();
    if (body.endsStream) streams.end(stream, true);
    return length * (plan?.codings.length ?? 0);
  }

  /** The policy is asked once a stream, and again between contexts if the negotiation has changed. */
  #plan(stream: Stream, body: OutgoingBody, isEnding: boolean): Plan | undefined {
    if (body.encoder !== undefined) return body.plan;
    if (stream.sent < body.restsUntil) return undefined;
    const { config, host, negotiation } = this.#connection;
    const { sending } = negotiation;
    if (body.plannedFor === sending) return body.plan;
    try {
      const { request, response, parent, length } = host.exchange?.(stream.id) ?? {};
      if (stream.sent === 0) body.length = isEnding ? body.pendingLength : length;
      body.length ??= contentLength(response ?? request);
      const secure = host.secure ?? true;
      const plan = planBody(config, { request, response, parent, secure, length: body.length }, sending);
      body.plan = typeof plan === "string" ? undefined : plan;
      body.plannedFor = sending;
    } catch (cause) {
      if (stream.isSending)
        this.#connection.reset(stream, causedBy("POLICY_FAILED", "the policy failed", cause));
    }
    // A policy may itself have changed the codings.
    return body.plannedFor === negotiation.sending ? body.plan : undefined;
  }

  /** Returns false, having sent nothing, if the pending bytes should go plain. */
  #encode(stream: Stream, body: OutgoingBody, plan: Plan, isLast: boolean): boolean {
    const { encoders, config } = this.#connection;
    const begins = body.encoder === undefined;
    // A frame that begins and finishes counts against neither the peer's cap nor our memory.
    const standsAlone = begins && (isLast || !encoders.isAllowed(plan));
    if (standsAlone && !isLast && body.pendingLength < config.minLength) return false;
    if (begins && !standsAlone && !encoders.open(stream, body, plan)) return false;

    const { encoder } = body;
    const coded = encoder ? encoder.encode(body.join(), isLast) : encodeAlone(plan, body.join());
    const size = sizeOfFields(begins) + coded.length;
    const goesOn = body.keepsShrinking(stream.sent, size);
    body.idleSweeps = 0;
    // Until its BEGIN has left, a context can be abandoned unseen.
    if (standsAlone ? size >= body.pendingLength : begins && !goesOn) {
      encoders.drop(stream);
      return false;
    }

    const finishes = standsAlone || isLast;
    const flags =
      (begins ? Flag.BEGIN : 0) | (finishes ? Flag.FINISH : 0) | (body.endsStream ? Flag.END_STREAM : 0);
    encoders.send(stream, flags, plan.codings, body.pendingLength, coded);
    if (finishes) encoders.drop(stream);
    else if (!goesOn) encoders.finish(stream);
    return true;
  }

  /** Each piece came in a frame of a legal size, so each leaves in one. */
  #sendPlain(stream: Stream, { pieces, pendingLength, endsStream }: OutgoingBody): void {
    const { toPeer, sent } = this.#connection;
    for (const [index, piece] of pieces.entries()) {
      toPeer.appendData(stream.id, piece, endsStream && index === pieces.length - 1);
    }
    sent.countBody(pendingLength);
  }
}
