// An offer travels in a SETTINGS frame, and the peer may act on an old offer until it has acknowledged the new one. So
// we keep every offer that is in flight, and decode whatever any of them allows. Acknowledgements come in order, which
// also tells us whether one answers a frame of the hop's or of the stack's.
import { HopzipError } from "../codec/errors.js";
import type { Coding } from "../coding/codings.js";
import { misplaced } from "./errors.js";
import { DEFAULT_MAX_FRAME_SIZE, type Frame } from "./frames.js";
import type { HopConfig } from "./options.js";
import { INITIAL_MAX_CONTEXTS, packIds, Setting, type SettingEntry, unpackIds } from "./settings.js";

/** A SETTINGS frame that we sent, and what holds once the peer has read it. */
interface Offer {
  /** Whether the hop made the frame, so that the stack expects no acknowledgement. */
  readonly isOwn: boolean;
  readonly accept: readonly Coding[];
  readonly maxContexts: number;
  readonly history: number;
}

/** Only the hop can keep the promises that these make, so a stack's own values are left out. */
const OWN_SETTINGS: readonly number[] = [
  Setting.ACCEPT_DATA_ENCODING,
  Setting.MAX_DATA_CONTEXTS,
  Setting.SHARED_HISTORY,
];

/** What each side has told the other that it decodes. */
export class Negotiation {
  /** The codings that we may send, in the peer's order. It is a new array whenever they change. */
  sending: readonly Coding[] = [];
  accepting: readonly Coding[];
  peerAccepts: readonly number[] = [];
  /** Whether the peer has ever made an offer, be it an empty one. */
  peerHasExtension = false;
  peerMaxContexts = INITIAL_MAX_CONTEXTS;
  /** Whether the peer has ever named a limit on shared history, be it 0. */
  peerShares = false;
  peerHistory = 0;
  /** The shared history that we offer to keep. */
  history = 0;
  /** The largest SETTINGS_MAX_FRAME_SIZE that our stack has ever announced. */
  maxFrameSize = DEFAULT_MAX_FRAME_SIZE;

  #codings: readonly Coding[];
  readonly #maxContexts: number;
  readonly #shares: boolean;
  /** The acknowledged offer, then those in flight. The peer may be acting on any of them. */
  readonly #offers: Offer[] = [{ isOwn: false, accept: [], maxContexts: INITIAL_MAX_CONTEXTS, history: 0 }];
  readonly #everUsed = new Map<number, Coding>();

  constructor({ codings, accept, maxContexts, share }: HopConfig) {
    this.#shares = share !== false;
    this.#codings = codings;
    this.accepting = accept;
    this.#maxContexts = maxContexts;
    this.setCodings(codings, accept);
  }

  /** Whether `accepting` or `history` differs from what the peer was last told. */
  get hasNewOffer(): boolean {
    const { accept, history } = this.#latest;
    return (
      this.history !== history || (this.accepting !== accept && packIds(this.accepting) !== packIds(accept))
    );
  }

  /** Whether the peer has acknowledged all that we have said. */
  get isAcknowledged(): boolean {
    return this.#offers.length === 1;
  }

  /** The shared history that the peer may hold, now or once it has read what we are about to say. */
  get maxHistory(): number {
    return this.#offers.reduce((most, offer) => Math.max(most, offer.history), this.history);
  }

  /** The layers that the peer may hold open. */
  get maxContexts(): number {
    return this.#offers.reduce((most, offer) => Math.max(most, offer.maxContexts), 0);
  }

  /** The coding with this id. Throws unless the peer may use it at this moment. */
  accepted(frame: Frame, id: number): Coding {
    const isOffered = this.#offers.some(({ accept }) => accept.some((coding) => coding.id === id));
    if (!isOffered) throw misplaced(frame, `in coding ${id}, which is not on offer`);
    return this.#everUsed.get(id) as Coding;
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
    const kept = entries.filter(([id]) => !OWN_SETTINGS.includes(id));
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
    // Even as 0, it tells the peer that this end shares.
    if (this.#shares) entries.push([Setting.SHARED_HISTORY, this.history]);
    this.#offers.push({
      isOwn,
      accept: this.accepting,
      maxContexts: this.#maxContexts,
      history: this.history,
    });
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
    this.peerShares ||= latest.has(Setting.SHARED_HISTORY);
    this.peerHistory = latest.get(Setting.SHARED_HISTORY) ?? this.peerHistory;
    const offer = latest.get(Setting.ACCEPT_DATA_ENCODING);
    if (offer === undefined) return;
    this.peerHasExtension = true;
    this.peerAccepts = [...new Set(unpackIds(offer))].filter((id) => id !== 0);
    this.#findOverlap();
  }

  get #latest(): Offer {
    return this.#offers[this.#offers.length - 1] as Offer;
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
