import { EMPTY } from "../codec/bytes.js";
import { type Coding, WINDOW_UNIT } from "../coding/codings.js";
import { LARGE_WRITE } from "../coding/options.js";
import type { Plan } from "../coding/policy.js";
import { StackEncoder } from "../coding/stack.js";
import { Timer } from "../coding/timer.js";
import type { Connection } from "./connection.js";
import { sizeOfFields, writeEncodedData } from "./encoded-frame.js";
import { Flag, HEADER_LENGTH } from "./frames.js";
import type { OutgoingBody } from "./outgoing-body.js";
import type { Stream } from "./streams.js";

/** One timer serves all streams, so an encoder goes up to a quarter of `idleTimeout` late. */
const SWEEPS_PER_TIMEOUT = 4;
/** A wide window counts as many contexts, so one stream takes only a part of those that the peer still allows. */
const PARTS_OF_FREE_UNITS = 8;

/** The contexts that we hold open towards the peer. */
export class Encoders {
  readonly #connection: Connection;
  readonly #open = new Map<Stream, OutgoingBody>();
  readonly #sweeper: Timer;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#sweeper = new Timer(connection.config.idleTimeout / SWEEPS_PER_TIMEOUT, () => this.#sweep());
  }

  /** Whether the peer's SETTINGS_MAX_DATA_CONTEXTS leaves room for this plan. */
  isAllowed(plan: Plan): boolean {
    return plan.codings.length <= this.#freeUnits;
  }

  /** Returns false when there is no memory for a context. */
  open(stream: Stream, body: OutgoingBody, { codings, level, lighter }: Plan): boolean {
    const isLight =
      lighter !== undefined && body.pendingLength < LARGE_WRITE && !body.isKnownLarge(stream.sent);
    const units = Math.max(1, this.#freeUnits / PARTS_OF_FREE_UNITS / codings.length);
    const widest = 2 ** Math.floor(Math.log2(units)) * WINDOW_UNIT;
    if (!isLight) body.encoder = StackEncoder.open(codings, level, widest);
    if (lighter) body.encoder ??= StackEncoder.open(lighter.codings, lighter.level, widest);
    if (body.encoder === undefined) return false;
    body.isLight = isLight;
    this.#open.set(stream, body);
    this.#connection.sent.contexts += body.encoder.units;
    this.#sweeper.start();
    return true;
  }

  /** Frees the stream's context, if it has one, and tells the peer nothing. */
  drop(stream: Stream): void {
    const { body } = stream;
    if (body?.encoder === undefined) return;
    this.#connection.sent.contexts -= body.encoder.units;
    body.encoder.dispose();
    body.encoder = undefined;
    this.#open.delete(stream);
    if (this.#open.size === 0) this.#sweeper.stop();
  }

  /** Ends the stream's context, if it has one, with a frame that stands for no data. */
  finish(stream: Stream): void {
    const encoder = stream.body?.encoder;
    if (encoder === undefined) return;
    this.send(stream, Flag.FINISH, encoder.codings, 0, encoder.encode(EMPTY, true));
    this.drop(stream);
  }

  /** Finishes at once, and so ahead of our acknowledgement, the contexts whose coding is no longer agreed. */
  finishWithdrawn(): void {
    const agreed = this.#connection.negotiation.sending.map(({ id }) => id);
    for (const [stream, { encoder }] of this.#open) {
      if (encoder?.codings.some(({ id }) => !agreed.includes(id))) this.finish(stream);
    }
  }

  send(stream: Stream, flags: number, codings: readonly Coding[], length: number, coded: Uint8Array): void {
    const { toPeer, sent } = this.#connection;
    const payloadLength = sizeOfFields((flags & Flag.BEGIN) !== 0) + coded.length;
    const frame = toPeer.allocate(HEADER_LENGTH + payloadLength);
    writeEncodedData(frame, stream.id, flags, codings, length, coded);
    toPeer.insert(frame);
    sent.countBody(length, payloadLength);
    if (flags & Flag.BEGIN) sent.countCodings(codings);
  }

  get #freeUnits(): number {
    const { sent, negotiation } = this.#connection;
    return negotiation.peerMaxContexts - sent.contexts;
  }

  #sweep(): void {
    const before = this.#open.size;
    for (const [stream, body] of this.#open) {
      if (++body.idleSweeps > SWEEPS_PER_TIMEOUT) this.finish(stream);
    }
    if (this.#open.size > 0) this.#sweeper.start();
    if (this.#open.size < before) this.#connection.host.onPending?.();
  }
}
