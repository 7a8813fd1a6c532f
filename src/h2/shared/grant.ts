// How much history we let the peer keep with us. The setting is a promise, so the memory is set aside before it is
// announced, and stays so until the peer has acknowledged a lower value.
import { Reservation } from "../../codec/memory.js";
import { decoderSize } from "../../coding/coders.js";
import { STANDARD_CODINGS, WINDOW_UNIT } from "../../coding/codings.js";
import type { Connection } from "../connection.js";
import { IdleWatch } from "./idle-watch.js";
import { FOR_RECEIVING, Quota } from "./quota.js";

/** Room for two busy keys at their full window, and for dozens of others. */
const MAX_GRANT = 4 * 2 ** 20;
/** A grant grows only with this much to spare, so that it does not swing as connections come and go. */
const HEADROOM = 1.25;

export class Grant {
  readonly reservation = new Reservation();
  readonly #connection: Connection;
  /** The memory that 32 KiB of history can take. It takes the most as a context of its own. */
  readonly #unitCost = Math.max(...STANDARD_CODINGS.map((coding) => decoderSize(coding, WINDOW_UNIT)));
  readonly #quota = new Quota(FOR_RECEIVING, this.#unitCost);
  readonly #watch: IdleWatch;
  #isAwake = false;
  #lastUse = 0;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#watch = new IdleWatch(connection.config.idleTimeout, () => this.#review());
    this.noteUse();
  }

  /** The peer has sent a body that it shared, or might have. */
  noteUse(): void {
    this.#lastUse = this.#watch.now;
    if (this.#isAwake) return;
    this.#setAwake(true);
    this.#offer(this.#affordable(1));
    this.#watch.start();
  }

  /** Sets aside what the peer may rely on at this moment, and no more. */
  reserve(): void {
    const cost = (this.#connection.negotiation.maxHistory / WINDOW_UNIT) * this.#unitCost;
    this.#quota.hold(cost);
    this.reservation.resize(cost);
  }

  close(): void {
    this.#watch.stop();
    this.#quota.setTaker(false);
    this.#quota.hold(0);
    this.reservation.resize(0);
  }

  #review(): boolean {
    const { negotiation, host } = this.#connection;
    const { history } = negotiation;
    this.#setAwake(!this.#watch.isIdleSince(this.#lastUse));
    if (!this.#isAwake) this.#offer(0);
    else if (negotiation.isAcknowledged) {
      this.#offer(Math.max(Math.min(history, this.#affordable(1)), this.#affordable(HEADROOM)));
    }
    if (negotiation.history !== history) host.onPending?.();
    return this.#isAwake;
  }

  #affordable(headroom: number): number {
    const units = Math.floor(this.#quota.most / headroom / this.#unitCost);
    return units === 0 ? 0 : Math.min(MAX_GRANT, 2 ** Math.floor(Math.log2(units)) * WINDOW_UNIT);
  }

  #offer(history: number): void {
    this.#connection.negotiation.history = history;
    this.reserve();
  }

  #setAwake(isAwake: boolean): void {
    this.#isAwake = isAwake;
    this.#quota.setTaker(isAwake);
  }
}
