import { once } from "node:events";
import net from "node:net";
import { describe, expect, it, vi } from "vitest";
import { noise, text } from "../h2/samples.js";
import * as w from "../h2/wire.js";
import { closed, listen, plateau } from "../support/servers.js";
import {
  endOf,
  framesOn,
  rawClient,
  readAll,
  requestFrame,
  startClient,
  startPair,
  startServer,
} from "./support.js";

const [NO_ERROR, CANCEL] = [0, 8];
const message = text(1000);
const goAway = (lastId) => w.frame(w.GOAWAY, 0, 0, w.uint(4, lastId), w.uint(4, NO_ERROR));

/** Reads a body, and resolves to the events by which it ended. */
async function endingOf(source) {
  const events = [];
  source.on("end", () => events.push("end")).on("error", ({ code }) => events.push(code));
  await closed(source.resume());
  await new Promise(setImmediate);
  return events;
}

const BREAKS = [
  ["a reset with NO_ERROR", (peer) => peer.send(w.reset(1, NO_ERROR))],
  ["a reset with CANCEL", (peer) => peer.send(w.reset(1, CANCEL))],
  ["a closed socket", (peer) => peer.socket.end()],
  ["a GOAWAY and a closed socket", (peer, { request }) => peer.socket.end(goAway(request ? 1 : 0))],
  ["our own session.destroy()", (_, session) => session.destroy()],
];

describe.each([
  ["coded", () => w.context(1)(message)],
  ["plain", () => w.data(1, message)],
])("a %s body from a peer with the extension", (_, firstPiece) => {
  it.each(BREAKS)("fails for a client after %s", async (_, breakOff) => {
    const server = net.createServer();
    const accepted = once(server, "connection").then(([socket]) => framesOn(socket));
    accepted.then((peer) => peer.send(w.offer(w.GZIP), w.ack()));
    const session = await startClient(`http://127.0.0.1:${await listen(server)}`);
    const stream = session.request();
    const peer = await accepted;
    await peer.until(endOf(1));
    peer.send(w.headers(1, 0, { ":status": "200" }), firstPiece());
    await once(stream, "data");
    const ending = endingOf(stream);
    breakOff(peer, session);
    expect(await ending).toEqual(["TRUNCATED"]);
  });

  describe.each(["stream", "request"])("fails for a server's %s", (event) => {
    it.each(BREAKS)("after %s", async (_, breakOff) => {
      const { server, port } = await startServer();
      const [started, requested] = [once(server, "session"), once(server, event)];
      const peer = await rawClient(port);
      peer.send(requestFrame(1), firstPiece());
      const [[session], [source]] = await Promise.all([started, requested]);
      const ending = endingOf(source);
      breakOff(peer, session);
      expect(await ending).toEqual(["TRUNCATED"]);
    });
  });
});

it("keeps the peer's code, answers no reset with a reset, and needs no error listener", async () => {
  const { server, port } = await startServer();
  const peer = await rawClient(port);
  peer.send(requestFrame(1), w.context(1)(message));
  const [stream] = await once(server, "stream");
  const closing = new Promise((resolve) => stream.on("close", resolve));
  peer.send(w.reset(1, CANCEL), w.frame(w.PING, 0, 0, "12345678"));
  await Promise.all([closing, peer.until(({ type }) => type === w.PING)]);
  expect([stream.rstCode, stream.aborted, stream.errored.code]).toEqual([CANCEL, true, "TRUNCATED"]);
  expect(peer.frames.filter(({ type }) => type === w.RST_STREAM)).toEqual([]);
});

it("fails a request that came whole, if a cancel drops the part that was not read yet", async () => {
  const { server, session } = await startPair();
  const upload = session.request({ ":method": "POST" }).end(noise(1_000_000));
  const [request] = await once(server, "request");
  await once(request, "readable");
  await plateau(() => request.stream.readableLength);
  const closing = closed(request.stream);
  upload.close(CANCEL);
  await closing;
  await expect(request.toArray()).rejects.toMatchObject({ code: "TRUNCATED" });
});

describe.each([
  [
    "after a write has left",
    (stream) => stream.write(message, () => setImmediate(() => stream.close(CANCEL))),
  ],
  ["from a write's callback", (stream) => stream.write(message, () => stream.close(CANCEL))],
  [
    "right after a second write",
    (stream) =>
      stream.write(message, () => {
        stream.write(message);
        stream.close(CANCEL);
      }),
  ],
])("a sender's close(CANCEL) %s", (_, abandon) => {
  it("fails an upload", async () => {
    const { server, session } = await startPair();
    const ending = new Promise((resolve) => server.on("stream", (stream) => resolve(endingOf(stream))));
    const stream = session.request({ ":method": "POST" });
    abandon(stream);
    expect((await Promise.all([ending, closed(stream)]))[0]).toEqual(["TRUNCATED"]);
  });

  it("fails a download", async () => {
    const { server, session } = await startPair();
    const closing = new Promise((resolve) =>
      server.on("stream", (stream) => resolve(closed(stream), abandon(stream))),
    );
    const stream = session.request();
    expect([await endingOf(stream), stream.rstCode]).toEqual([["TRUNCATED"], CANCEL]);
    await closing;
  });
});

it("spares a whole response that is followed by a reset of the upload", async () => {
  const { server, session } = await startPair();
  server.on("stream", (stream) => stream.end(message));
  const stream = session.request({ ":method": "POST" });
  stream.write("never ended");
  await once(stream, "aborted");
  expect(await readAll(stream)).toEqual(message);
});

it("keeps a response that came whole, though its session fails before it is read", async () => {
  const { server, session } = await startPair();
  server.on("stream", (stream) => stream.end(message));
  const stream = session.on("error", () => {}).request();
  await vi.waitFor(() => expect(stream.closed).toBe(true), 20_000);
  session.destroy(new Error("lost"));
  await closed(stream);
  await new Promise(setImmediate);
  expect(stream.read()).toEqual(message);
});

it("is no error for the reader that cancels", async () => {
  const { server, session } = await startPair();
  server.on("stream", (stream) => stream.write(message));
  const stream = session.request();
  await once(stream, "data");
  stream.close(CANCEL);
  await once(stream, "close");
  expect(stream.errored).toBe(null);
});

it("leaves a stock peer's body to end as it does without hopzip", async () => {
  const endings = [];
  for (const stock of [true, false]) {
    const { server, port } = await startServer({ stock });
    const peer = await rawClient(port, w.settings());
    peer.send(requestFrame(1), w.data(1, message));
    const [request] = await once(server, "request");
    const ending = endingOf(request);
    peer.send(w.reset(1, CANCEL));
    endings.push(await ending);
  }
  expect(endings[1]).toEqual(endings[0]);
});
