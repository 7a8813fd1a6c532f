// A client opens with the preface and a SETTINGS frame, and one that has the extension says so there.
import type { Socket } from "node:net";
import { FrameReader } from "../../h2/frame-reader.js";
import { DEFAULT_MAX_FRAME_SIZE, PREFACE } from "../../h2/frames.js";
import { isWellFormedSettings, readSettings, Setting } from "../../h2/settings.js";

/** A client that breaks the protocol or hangs up counts as stock, so that Node answers it in its own words. */
export type Greeter = "stock" | "hopzip" | "late";

/** Reads until it knows the client, or for `patience` milliseconds. `seen` is all that was taken from the socket. */
export function readGreeting(
  socket: Socket,
  patience: number,
  onKnown: (greeter: Greeter, seen: Buffer) => void,
): void {
  const chunks: Buffer[] = [];
  const judge = createJudge();
  const timer = setTimeout(() => conclude("late"), patience).unref();
  const onData = (chunk: Buffer): void => {
    chunks.push(chunk);
    const greeter = judge(chunk);
    if (greeter !== undefined) conclude(greeter);
  };
  const onEnd = (): void => conclude("stock");
  // There is no session yet to fail. The socket closes by itself.
  const onError = (): void => {};
  const onClose = (): void => clearTimeout(timer);

  function conclude(greeter: Greeter): void {
    clearTimeout(timer);
    if (socket.destroyed) return;
    socket.off("data", onData).off("end", onEnd).off("error", onError).off("close", onClose).pause();
    // Node would read what is left in the socket's buffer later than what it reads of the socket itself.
    if (greeter === "stock") for (let rest = socket.read(); rest; rest = socket.read()) chunks.push(rest);
    onKnown(greeter, Buffer.concat(chunks));
  }

  socket.on("data", onData).on("end", onEnd).on("error", onError).on("close", onClose).resume();
}

function createJudge(): (chunk: Buffer) => Greeter | undefined {
  const reader = new FrameReader();
  let awaitsPreface = true;
  return (chunk) => {
    reader.push(chunk);
    if (awaitsPreface) {
      const seen = reader.peek(PREFACE.length);
      if (seen.some((byte, index) => byte !== PREFACE[index])) return "stock";
      if (seen.length < PREFACE.length) return undefined;
      reader.skip(seen.length);
      awaitsPreface = false;
    }
    if (!reader.readHeader()) return undefined;
    if (!isWellFormedSettings(reader) || reader.length > DEFAULT_MAX_FRAME_SIZE) return "stock";
    if (!reader.readPayload()) return undefined;
    return readSettings(reader).some(([id]) => id === Setting.ACCEPT_DATA_ENCODING) ? "hopzip" : "stock";
  };
}
