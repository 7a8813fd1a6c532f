// The shared contexts that we hold towards the peer, within its limit and our own quota.
//
// A context starts with the smallest window. One that fills it belongs to a busy key, and begins again with as large
// a window as there is room for. Small contexts give way to that, and to each other; large ones go only when they
// must, since they hold the most that is useful.
import { dictionaryCost, ifRoom, openCompressor } from "../../coding/coders.js";
import { WINDOW_UNIT } from "../../coding/codings.js";
import type { Connection } from "../connection.js";
import { emptySlotFrame, SLOT_COUNT } from "./frame.js";
import type { History } from "./history.js";
import { FOR_SENDING, Quota } from "./quota.js";

/** An encoder with its tables takes up to about this many times its window. */
const COST_PER_BYTE = 4;

export class Slots {
  readonly #connection: Connection;
  readonly quota = new Quota(FOR_SENDING, COST_PER_BYTE * WINDOW_UNIT);
  /** The least recently used first. */
  readonly #small = new Set<History>();
  readonly #large = new Set<History>();
  readonly #freeSlots: number[] = [];
  #held = 0;
  #dictionaryCosts = 0;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  get #limit(): number {
    const forWindows = Math.max(0, this.quota.most - this.#dictionaryCosts);
    return Math.min(this.#connection.negotiation.peerHistory, forWindows / COST_PER_BYTE);
  }

  get #count(): number {
    return this.#small.size + this.#large.size;
  }

  touch(history: History): void {
    const peers = this.#small.has(history) ? this.#small : this.#large;
    peers.delete(history);
    peers.add(history);
  }

  /** Gives a key its first context. It takes another's place only if it has sent twice while that one was silent. */
  open(history: History, level: number): void {
    const hasRoom = (): boolean => this.#held + WINDOW_UNIT <= this.#limit && this.#count < SLOT_COUNT;
    const rival = hasRoom() ? undefined : this.#weakest();
    if (rival && rival.lastBody < history.lastBody) this.empty(rival);
    if (hasRoom()) this.#begin(history, level, WINDOW_UNIT);
  }

  /** Begins the context again, if its window can be at least doubled. */
  widen(history: History, level: number, window: number): void {
    let room = this.#limit;
    for (const other of this.#large) if (other !== history) room -= other.context?.window ?? 0;
    // Half is left for the other keys, if there are any.
    if (this.#count > 1) room /= 2;
    const wider = Math.min(history.coding.sharedWindow, 2 ** Math.floor(Math.log2(Math.max(room, 1))));
    if (wider <= window) return;
    this.empty(history);
    for (const other of this.#small) if (this.#held + wider > this.#limit) this.empty(other);
    this.#begin(history, level, wider);
  }

  restart(history: History, level: number, window: number): void {
    this.empty(history);
    this.#begin(history, level, window);
  }

  /** Empties slots until the rest are within the limit, and in codings that are still agreed. */
  fit(): void {
    const { sending } = this.#connection.negotiation;
    for (const history of [...this.#small, ...this.#large]) {
      if (!sending.some(({ id }) => id === history.coding.id)) this.empty(history);
    }
    // A large context that is over the limit by itself goes first, so that the small ones need not go for nothing.
    for (const history of this.#large) if ((history.context?.window ?? 0) > this.#limit) this.empty(history);
    while (this.#held > this.#limit) this.empty(this.#weakest() as History);
  }

  /** Frees the key's context, if it has one, and has the peer do the same. */
  empty(history: History): void {
    if (history.context) this.#connection.toPeer.insert(emptySlotFrame(history.context.slot));
    this.#release(history);
  }

  close(): void {
    for (const history of [...this.#small, ...this.#large]) this.#release(history);
  }

  #weakest(): History | undefined {
    return (this.#small.size > 0 ? this.#small : this.#large).values().next().value;
  }

  #begin(history: History, level: number, window: number): void {
    const compressor = ifRoom(() => openCompressor(history.coding, level, window));
    if (compressor === undefined) return;
    const slot = this.#freeSlots.pop() ?? this.#count;
    const cost = dictionaryCost(history.coding, level, window);
    history.context = { slot, window, compressor, dictionaryCost: cost, length: 0 };
    history.usefulBytes = 0;
    (window > WINDOW_UNIT ? this.#large : this.#small).add(history);
    this.#hold(window, cost);
  }

  #release(history: History): void {
    const { context } = history;
    if (context === undefined) return;
    context.compressor.dispose();
    history.context = undefined;
    this.#freeSlots.push(context.slot);
    this.#small.delete(history);
    this.#large.delete(history);
    this.#hold(-context.window, -context.dictionaryCost);
  }

  #hold(window: number, dictionaryCost: number): void {
    this.#held += window;
    this.#dictionaryCosts += dictionaryCost;
    this.quota.hold(this.#held * COST_PER_BYTE + this.#dictionaryCosts);
  }
}
