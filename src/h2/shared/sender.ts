// Sends small bodies through a history that they share with earlier ones of the same key.
//
// A key's first body is only noted, so a key that is seen once costs no codec. From its second on, the key has a
// context, for as long as it keeps sending and there is room. Whatever is not sent here goes as ENCODED_DATA or DATA.
import { crc32 } from "../../codec/checksum.js";
import type { Coding } from "../../coding/codings.js";
import { flushMessage } from "../../coding/layer.js";
import type { Connection } from "../connection.js";
import { HEADER_LENGTH } from "../frames.js";
import type { OutgoingBody } from "../outgoing-body.js";
import type { Stream } from "../streams.js";
import { sharedDataPrefix } from "./frame.js";
import { type Context, History } from "./history.js";
import { IdleWatch } from "./idle-watch.js";
import { Slots } from "./slots.js";

/** Bounds the keys that a connection remembers. A key can be as long as a Cookie, so their lengths count too. */
const MAX_KEY_MEMORY = 512 * 1024;
const MEMORY_PER_KEY = 256;

export class SharedSender {
  readonly #connection: Connection;
  readonly #slots: Slots;
  readonly #watch: IdleWatch;
  /** By coding and key, the oldest first. */
  readonly #histories = new Map<string, History>();
  #keyMemory = 0;
  #bodyCount = 0;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#slots = new Slots(connection);
    this.#watch = new IdleWatch(connection.config.idleTimeout, () => this.#sweep());
  }

  /** Sends the body's pending bytes, or returns false if they should not be shared. */
  send(stream: Stream, body: OutgoingBody, key: string, coding: Coding, level: number): boolean {
    const history = this.#historyOf(coding, key);
    const bytes = body.join();
    if (!history.admits(bytes, stream.sent, body.length)) return false;

    const before = history.context;
    const losesDictionary = history.wouldLoseDictionary(bytes.length);
    if (before === undefined && history.lastBody > 0) this.#slots.open(history, level);
    else if (before && (losesDictionary || history.usefulBytes >= before.window)) {
      history.usefulBytes = 0;
      const isChosen = this.#connection.config.level !== undefined || level !== coding.level;
      const busyLevel = isChosen ? level : history.busyLevel;
      this.#slots.widen(history, busyLevel, before.window);
      if (losesDictionary && history.context === before)
        this.#slots.restart(history, busyLevel, before.window);
    }
    history.lastBody = ++this.#bodyCount;
    history.lastUse = this.#watch.now;
    const { context } = history;
    if (context === undefined) return false;

    this.#slots.touch(history);
    const codedLength = this.#sendFrame(stream, body.endsStream, bytes, coding, context, context !== before);
    history.noteCoded(bytes.length, codedLength);
    return true;
  }

  /** Call it at once when the peer's settings or our codings change, so that it comes before any acknowledgement. */
  fit(): void {
    this.#slots.fit();
  }

  close(): void {
    this.#watch.stop();
    this.#slots.close();
    this.#slots.quota.setTaker(false);
    this.#histories.clear();
  }

  #sendFrame(
    stream: Stream,
    endsStream: boolean,
    bytes: Uint8Array,
    coding: Coding,
    { slot, compressor }: Context,
    begins: boolean,
  ): number {
    const { toPeer, sent } = this.#connection;
    const coded = flushMessage(coding, compressor, bytes);
    const codingId = begins ? coding.id : undefined;
    const data = { slot, codingId, decodedLength: bytes.length, check: crc32(bytes), coded };
    const prefix = sharedDataPrefix(stream.id, endsStream, data);
    toPeer.insert(prefix);
    toPeer.insert(coded);
    const codedLength = prefix.length - HEADER_LENGTH + coded.length;
    sent.countBody(bytes.length, codedLength);
    if (begins) sent.countCodings([coding]);
    return codedLength;
  }

  #historyOf(coding: Coding, key: string): History {
    const name = `${coding.id} ${key}`;
    let history = this.#histories.get(name);
    if (history) return history;
    this.#keyMemory += name.length + MEMORY_PER_KEY;
    if (this.#keyMemory > MAX_KEY_MEMORY) this.#forgetOldest();
    history = new History(coding);
    history.lastUse = this.#watch.now;
    this.#histories.set(name, history);
    this.#slots.quota.setTaker(true);
    this.#watch.start();
    return history;
  }

  /** Makes room for many keys at once, from those that have no context unless that is not enough. */
  #forgetOldest(): void {
    this.#forget(({ context }) => context === undefined && this.#keyMemory > MAX_KEY_MEMORY * (3 / 4));
    this.#forget(() => this.#keyMemory > MAX_KEY_MEMORY);
  }

  #forget(isDue: (history: History) => boolean): void {
    for (const [name, history] of this.#histories) {
      if (!isDue(history)) continue;
      this.#slots.empty(history);
      this.#histories.delete(name);
      this.#keyMemory -= name.length + MEMORY_PER_KEY;
    }
  }

  #sweep(): boolean {
    const { toPeer, host } = this.#connection;
    this.#forget(({ lastUse }) => this.#watch.isIdleSince(lastUse));
    this.#slots.fit();
    const hasKeys = this.#histories.size > 0;
    this.#slots.quota.setTaker(hasKeys);
    if (!toPeer.isEmpty) host.onPending?.();
    return hasKeys;
  }
}
