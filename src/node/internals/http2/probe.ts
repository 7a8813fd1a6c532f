// Plays one exchange on a session that leads nowhere, and checks that each hook does what the rest relies on. It runs
// once, at once, and takes a few milliseconds. If a step fails, hopzip refuses the runtime rather than risk a body.
import { EventEmitter } from "node:events";
import http2, { type Http2Stream } from "node:http2";
import { Duplex } from "node:stream";
import { controlFrame, Flag, frameHeader, Type } from "../../../h2/frames.js";
import { unsupported } from "./hidden.js";
import { runTicks, SessionTap } from "./session.js";
import { createSocketHandle, createStandIn, WRITTEN_AT_ONCE, whenSessionTakes } from "./socket.js";
import {
  failInsteadOfEnding,
  failRequest,
  handleOf,
  isReadingData,
  recordOf,
  type StreamRecord,
  withholdEndStream,
} from "./stream.js";

const SETTINGS = frameHeader(Type.SETTINGS, 0, 0, 0);
const PING = controlFrame(Type.PING, 0, 0, 0);
const END_STREAM = Buffer.from(frameHeader(Type.DATA, Flag.END_STREAM, 1, 0));
/** Status 200, and a body of one byte. */
const RESPONSE = Buffer.concat([
  frameHeader(Type.HEADERS, Flag.END_HEADERS, 1, 1),
  Buffer.of(0x88),
  frameHeader(Type.DATA, Flag.END_STREAM, 1, 1, 1),
]);

const ignore = (): void => {};
let isProbed = false;

/** Throws UNSUPPORTED_RUNTIME, and names what is missing. */
export function probeHttp2(): void {
  if (isProbed) return;
  need("a way to run its ticks", () => typeof runTicks === "function");
  probeSession();
  need("a stream's link to its request", () => {
    const stream = new EventEmitter() as http2.ServerHttp2Stream;
    const request = new http2.Http2ServerRequest(stream, {}, {}, []);
    failRequest(stream, new Error());
    return request.destroyed;
  });
  isProbed = true;
}

function need(hook: string, works: () => unknown): void {
  let cause: unknown;
  try {
    if (works()) return;
  } catch (error) {
    cause = error;
  }
  throw Object.assign(unsupported(hook), { cause });
}

function probeSession(): void {
  const seen = { writes: [] as Buffer[], isData: false, isDestroyed: false };
  const handle = createSocketHandle({
    isClosing: () => false,
    onreadstart: () => 0,
    onreadstop: () => 0,
    onwrite: (_request, chunks) => seen.writes.push(Buffer.concat(chunks)) && WRITTEN_AT_ONCE,
    close: ignore,
  });
  const socket = createStandIn(new Duplex(), handle);
  let owner: object | undefined;
  whenSessionTakes(socket, (session) => (owner = session));
  const session = http2.connect("http://localhost", { createConnection: () => socket }).on("error", ignore);
  let tap!: SessionTap;
  let stream!: Http2Stream;
  const observer = {
    onChunk: (chunk: Buffer) => Object.assign(seen, { isData: isReadingData(stream) }) && chunk,
    onDestroy: () => (seen.isDestroyed = true),
  };
  try {
    need("a socket's link to its session", () => owner === session);
    need("a session's table of streams", () => {
      tap = new SessionTap(session, true, observer);
      stream = session.request({ ":method": "POST" }).on("error", ignore);
      return tap.find(1) === stream && recordOf(stream);
    });
    const record = recordOf(stream) as StreamRecord;
    need("a session's native handle", () => tap.receive(SETTINGS) ?? true);
    need("writes that JavaScript carries out at once", () => {
      handle.readBuffer(PING);
      handle.readBuffer(PING);
      return seen.writes.length >= 2;
    });
    need("a stream's native handle", () => handleOf(stream)?.bytesWritten === 0);
    need("a way to reset a stream without ending it", () => {
      withholdEndStream(stream);
      stream.end();
      handle.readBuffer(PING);
      return !stream.errored && !seen.writes.at(-1)?.includes(END_STREAM);
    });
    need("a way to follow a body's frames", () => {
      handle.readBuffer(RESPONSE);
      return seen.isData && record.hasWholeBody && handleOf(stream)?.bytesRead === 1;
    });
    need("a way to fail a stream", () => {
      const error = new Error();
      failInsteadOfEnding(record, error);
      return stream.destroy().errored === error && seen.isDestroyed;
    });
  } finally {
    socket.destroy();
    session.destroy();
  }
}
