import { HopzipError } from "../codec/errors.js";
import type { Coding } from "../coding/codings.js";
import { DEFAULT_MAX_FRAME_SIZE } from "./frames.js";
import type { HopConfig } from "./options.js";
import { INITIAL_MAX_CONTEXTS, packIds, Setting, type SettingEntry, unpackIds } from "./settings.js";

/** A SETTINGS frame that we sent, and what holds once the peer has read it. */
interface Offer {
  /** Whether the hop made the frame, so that the stack expects no acknowledgement. */
  readonly isOwn: boolean;
  readonly accept: readonly Coding[];
  readonly maxContexts: number;
}

/** What each side has told the other that it decodes. */
export class Negotiation {
  /** The codings that we may send, in the peer's order. It is a new array whenever they change. */
  sending: readonly Coding[] = [];
  accepting: readonly Coding[];
  peerAccepts: readonly number[] = [];
  /** Whether the peer has ever made an offer, be it an empty one. */
  peerHasExtension = false;
  peerMaxContexts = INITIAL_MAX_CONTEXTS;
  /** The largest SETTINGS_MAX_FRAME_SIZE that our stack has ever announced. */
  maxFrameSize = DEFAULT_MAX_FRAME_SIZE;

  #codings: readonly Coding[];
  readonly #maxContexts: number;
  /** The acknowledged offer, then those in flight. The peer may be acting on any of them. */
  readonly #offers: Offer[] = [{ isOwn: false, accept: [], maxContexts: INITIAL_MAX_CONTEXTS }];
  readonly #everUsed = new Map<number, Coding>();

  constructor({ codings, accept, maxContexts }: HopConfig) {
    this.#codings = codings;
    this.accepting = accept;
    this.#maxContexts = maxContexts;
    this.setCodings(codings, accept);
  }

  /** Whether `accepting` differs from what the peer was last told. */
  get hasNewOffer(): boolean {
    return packIds(this.accepting) !== packIds(this.#latest.accept);
  }

  /** The layers that the peer may hold open. */
  get maxContexts(): number {
    return this.#offers.reduce((most, offer) => Math.max(most, offer.maxContexts), 0);
  }

  /** The coding with this id, if the peer may use it at this moment. */
  accepted(id: number): Coding | undefined {
    const isOffered = this.#offers.some(({ accept }) => accept.some((coding) => coding.id === id));
    return isOffered ? this.#everUsed.get(id) : undefined;
  }

  setCodings(codings: readonly Coding[], accept: readonly Coding[]): void {
    const all = [...codings, ...accept];
    for (const coding of all) checkSameMeaning(coding, this.#everUsed.get(coding.id));
    for (const coding of all) this.#everUsed.set(coding.id, coding);
    this.#codings = codings;
    this.accepting = accept;
    this.#findOverlap();
  }

  /** Notes a SETTINGS frame of the stack's, and returns its entries. The first one carries our offer. */
  sendStackSettings(entries: readonly SettingEntry[], isFirst: boolean): SettingEntry[] {
    for (const [id, value] of entries) {
      if (id === Setting.MAX_FRAME_SIZE) this.maxFrameSize = Math.max(this.maxFrameSize, value);
    }
    // Only the hop can keep the promise that these two make.
    const kept = entries.filter(
      ([id]) => id !== Setting.ACCEPT_DATA_ENCODING && id !== Setting.MAX_DATA_CONTEXTS,
    );
    if (isFirst) return [...kept, ...this.sendOffer(false)];
    this.#offers.push({ ...this.#latest, isOwn: false });
    return kept;
  }

  /** Notes that our offer is being sent, and returns its entries. */
  sendOffer(isOwn: boolean): SettingEntry[] {
    const entries: SettingEntry[] = [[Setting.ACCEPT_DATA_ENCODING, packIds(this.accepting)]];
    if (this.#maxContexts !== this.#latest.maxContexts) {
      entries.push([Setting.MAX_DATA_CONTEXTS, this.#maxContexts]);
    }
    this.#offers.push({ isOwn, accept: this.accepting, maxContexts: this.#maxContexts });
    return entries;
  }

  /** Returns whether the acknowledgement answers a frame of the hop's own. */
  receiveAck(): boolean {
    if (this.#offers.length === 1) return false;
    this.#offers.shift();
    return (this.#offers[0] as Offer).isOwn;
  }

  receiveSettings(entries: readonly SettingEntry[]): void {
    const latest = new Map(entries);
    this.peerMaxContexts = latest.get(Setting.MAX_DATA_CONTEXTS) ?? this.peerMaxContexts;
    const offer = latest.get(Setting.ACCEPT_DATA_ENCODING);
    if (offer === undefined) return;
    this.peerHasExtension = true;
    this.peerAccepts = [...new Set(unpackIds(offer))].filter((id) => id !== 0);
    this.#findOverlap();
  }

  get #latest(): Offer {
    return this.#offers.at(-1) as Offer;
  }

  #findOverlap(): void {
    const overlap = this.peerAccepts.flatMap((id) => this.#codings.filter((coding) => coding.id === id));
    if (packIds(overlap) !== packIds(this.sending)) this.sending = overlap;
  }
}

/** Frames in flight name a coding by id alone, so an id keeps its dictionary for the whole connection. */
function checkSameMeaning(coding: Coding, earlier: Coding | undefined): void {
  const { id, format } = coding;
  const [dictionary, other] = [coding.dictionary?.bytes, earlier?.dictionary?.bytes];
  if (dictionary === undefined || other === undefined || dictionary === other) return;
  const isSame =
    dictionary.length === other.length && dictionary.every((byte, index) => byte === other[index]);
  if (isSame && format === earlier?.format) return;
  throw new HopzipError("INVALID_OPTION", `coding id ${id} has had another dictionary on this connection`);
}
