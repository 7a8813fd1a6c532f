import { onTestFinished } from "vitest";
import { Hop } from "../../src/h2/hop.js";
import * as w from "./wire.js";

/** One server's Hop, with the test playing both its stack and its peer. Each step returns what came out. */
export function bareRig({ onStream, ...options } = {}) {
  const errors = [];
  const hop = new Hop({
    role: "server",
    secure: false,
    onStreamError: (_, error) => errors.push(error),
    ...options,
  });
  if (onStream) hop.watchStreams({ onStream, onPeerReset() {}, onBodySlice() {}, wholeLength() {} });
  onTestFinished(() => hop.close());
  const parsers = { peer: w.frameParser(), stack: w.frameParser() };
  const drain = () => {
    const out = { peer: [], stack: [] };
    for (let isBusy = true; isBusy; ) {
      const read = { stack: hop.readForStack(), peer: hop.readForPeer() };
      for (const side of ["stack", "peer"]) if (read[side]) out[side].push(...parsers[side](read[side]));
      isBusy = read.stack || read.peer;
    }
    return out;
  };
  const step =
    (write) =>
    (...frames) => {
      write.call(hop, Buffer.concat(frames));
      return drain();
    };
  return { hop, errors, drain, fromPeer: step(hop.writeFromPeer), fromStack: step(hop.writeFromStack) };
}

export const WINDOW = 2 ** 30;

/** The same after the handshake, with a wide window and streams 1, 3 and 5 open. The peer offers gzip and deflate. */
export function rig({ peerSettings = w.offer(w.GZIP, w.DEFLATE), ...options } = {}) {
  const bare = bareRig(options);
  bare.fromStack(w.settings(), w.credit(0, WINDOW - 65535));
  bare.fromPeer(w.PREFACE, peerSettings, w.ack(), w.headers(1), w.headers(3), w.headers(5));
  bare.fromStack(w.ack(), w.headers(1), w.headers(3), w.headers(5));
  return bare;
}

/** A body as a stack sends it. */
export function dataFrames(id, body, lastFlags = w.END_STREAM) {
  const count = Math.ceil(body.length / 16384);
  return Array.from({ length: count }, (_, index) =>
    w.data(id, body.subarray(index * 16384, (index + 1) * 16384), index === count - 1 ? lastFlags : 0),
  );
}

export const shapes = (frames) => frames.map(({ type, flags }) => [type, flags]);
export const codingsOf = ({ payload }) => [...payload.subarray(0, 4)].filter(Boolean);
export const parsed = (...frames) => w.frameParser()(Buffer.concat(frames));
