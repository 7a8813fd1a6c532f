// Each case breaks one of Node's private parts, as a later Node might, in a process of its own. hopzip must then refuse
// the runtime, or carry a whole body and fail a cancelled one.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { expect, it } from "vitest";

const PROGRAM = new URL("broken-hook.js", import.meta.url).pathname;
const WORKS = "a whole body arrives, and a cancelled one fails with TRUNCATED";

it.concurrent.each([
  ["nothing", WORKS],
  ["symbol sessions", WORKS],
  ["member writableBuffer", WORKS],
  ["member isStreamBase", WORKS],
  ["symbol request", "a stream's link to its request"],
  ["symbol state", "a session's table of streams"],
  ["symbol kHandle", "a session's native handle"],
  ["symbol options", "a server's settings"],
  ["member onwrite", "a socket handle for JavaScript with onwrite"],
  ["member onshutdown", "a socket handle for JavaScript with onshutdown"],
  ["member finishWrite", "a socket handle for JavaScript with finishWrite"],
  ["behaviour onwrite", "writes that JavaScript carries out at once"],
  ["behaviour setNoDelay", "a socket's link to its session"],
  ["behaviour push", "a way to follow a body's frames"],
  ["behaviour _destroy", "a way to fail a stream"],
  ["symbol kHandle of streams", "a stream's native handle"],
  ["behaviour shutdown", "a way to reset a stream without ending it"],
  ["member _tickCallback", "a way to run its ticks"],
  ["member connectionListener", "the listener by which a server takes connections"],
])("with %s broken: %s", async (hook, outcome) => {
  const { stdout } = await promisify(execFile)(process.execPath, [PROGRAM, hook], { timeout: 50_000 });
  const refusal = `UNSUPPORTED_RUNTIME this runtime's node:http2 lacks ${outcome}: use wrapStreams or Hop`;
  expect(stdout.trim()).toBe(outcome === WORKS ? WORKS : refusal);
});
