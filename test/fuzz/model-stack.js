// A small, strict HTTP/2 endpoint that makes random legal moves, and throws when what it reads is not legal.
import assert from "node:assert/strict";
import { noise, text } from "../h2/samples.js";
import * as w from "../h2/wire.js";

export const WINDOW = 200_000;
const SOURCES = [text(400_000), text(400_000, 500), noise(400_000)];

export class ModelStack {
  /** By id: what was sent and received, how each side ended, and both windows. */
  streams = new Map();
  output = [];
  sendWindow = 65_535;
  receiveWindow = WINDOW;
  settingsInFlight = 1;
  #parse = w.frameParser();
  #preface;
  #nextId;
  #blockOwner = 0;

  constructor(random, isClient) {
    this.random = random;
    this.isClient = isClient;
    this.#nextId = isClient ? 1 : 2;
    this.#preface = isClient ? 0 : w.PREFACE.length;
    this.output.push(isClient ? w.PREFACE : w.NOTHING, w.settings(), w.credit(0, WINDOW - 65_535));
  }

  move() {
    const { random } = this;
    const sending = [...this.streams.values()].filter(({ ended, reset }) => !ended && !reset);
    if (random.chance(0.03)) {
      this.settingsInFlight++;
      this.output.push(w.settings([3, 100]));
    } else if (this.isClient && (sending.length === 0 || random.chance(0.1))) {
      this.#sendBlock(w.HEADERS, 0, this.#open(this.#takeId()).id);
    } else if (sending.length > 0) this.#moveOn(random.pick(sending));
  }

  read(bytes) {
    const skipped = Math.min(this.#preface, bytes.length);
    this.#preface -= skipped;
    for (const frame of this.#parse(bytes.subarray(skipped))) this.#receive(frame);
  }

  #takeId() {
    this.#nextId += 2;
    return this.#nextId - 2;
  }

  #open(id, state) {
    const source = this.random.pick(SOURCES).subarray(this.random.int(1000));
    const stream = { id, source, sent: 0, received: [], sendWindow: WINDOW, receiveWindow: WINDOW, ...state };
    this.streams.set(id, stream);
    return stream;
  }

  #moveOn(stream) {
    const { random } = this;
    const { id } = stream;
    if (random.chance(0.05)) {
      stream.reset = "by us";
      this.output.push(w.reset(id));
    } else if (random.chance(0.06)) {
      stream.ended = true;
      this.#sendBlock(w.HEADERS, w.END_STREAM, id);
    } else if (!this.isClient && id % 2 === 1 && random.chance(0.08)) {
      const pushed = this.#open(this.#takeId(), { peerEnded: true });
      this.#sendBlock(w.PUSH_PROMISE, 0, id, w.uint(4, pushed.id));
      this.#sendBlock(w.HEADERS, 0, pushed.id);
    } else
      for (let count = random.pick([1, 1, 1, 2, 6]); count > 0 && !stream.ended; count--)
        this.#sendData(stream);
  }

  #sendData(stream) {
    const { random } = this;
    const padding = random.chance(0.05) ? 1 + random.int(20) : 0;
    const room = Math.min(this.sendWindow, stream.sendWindow, 16_384) - padding;
    if (room < 0) return;
    const length = Math.min(room, random.pick([0, 1, random.int(300), random.int(3000), 16_384]));
    const piece = stream.source.subarray(stream.sent, stream.sent + length);
    stream.ended = random.chance(0.08);
    const flags = (stream.ended ? w.END_STREAM : 0) | (padding ? w.PADDED : 0);
    const parts = padding ? [[padding - 1], piece, Buffer.alloc(padding - 1)] : [piece];
    this.output.push(w.frame(w.DATA, flags, stream.id, ...parts));
    stream.sent += piece.length;
    stream.sendWindow -= piece.length + padding;
    this.sendWindow -= piece.length + padding;
  }

  #sendBlock(type, flags, id, prefix = w.NOTHING) {
    const isWhole = this.random.chance(0.7);
    this.output.push(w.frame(type, flags | (isWhole ? w.END_HEADERS : 0), id, prefix, "x"));
    if (!isWhole) this.output.push(w.frame(w.CONTINUATION, w.END_HEADERS, id, "y"));
  }

  #receive({ type, flags, id, payload }) {
    assert.equal(type === w.CONTINUATION ? id : 0, this.#blockOwner, "a frame inside a field block");
    if ([w.HEADERS, w.PUSH_PROMISE, w.CONTINUATION].includes(type))
      this.#blockOwner = flags & w.END_HEADERS ? 0 : id;
    assert.ok(type < w.ENCODED_DATA && type !== w.GOAWAY && payload.length <= 16_384, `frame type ${type}`);
    const stream = this.streams.get(id);
    if (type === w.SETTINGS && flags & w.ACK)
      assert.ok(this.settingsInFlight-- > 0, "a stray acknowledgement");
    else if (type === w.SETTINGS) this.output.push(w.ack());
    else if (type === w.WINDOW_UPDATE) (stream ?? this).sendWindow += payload.readUInt32BE();
    else if (type === w.PUSH_PROMISE) this.#open(payload.readUInt32BE(), { ended: true });
    else if (type === w.RST_STREAM)
      Object.assign(stream, { reset: stream.reset ?? "by peer", code: payload.readUInt32BE() });
    else if (type === w.HEADERS && stream === undefined) this.#sendBlock(w.HEADERS, 0, this.#open(id).id);
    else if (type === w.DATA) this.#receiveData(stream, flags, payload);
    if ((type === w.DATA || type === w.HEADERS) && flags & w.END_STREAM && !stream.reset)
      stream.peerEnded = true;
  }

  #receiveData(stream, flags, payload) {
    const { length } = payload;
    assert.ok(!stream.peerEnded && stream.reset !== "by peer", "DATA on a closed stream");
    assert.ok(length <= this.receiveWindow && length <= stream.receiveWindow, "DATA beyond a window");
    this.receiveWindow -= length;
    stream.receiveWindow -= length;
    if (!stream.reset)
      stream.received.push(flags & w.PADDED ? payload.subarray(1, length - payload[0]) : payload);
    if (this.random.chance(0.3)) this.giveCredit();
  }

  giveCredit() {
    for (const owner of [this, ...this.streams.values()]) {
      if (owner.reset || owner.receiveWindow === WINDOW) continue;
      this.output.push(w.credit(owner.id ?? 0, WINDOW - owner.receiveWindow));
      owner.receiveWindow = WINDOW;
    }
  }
}
