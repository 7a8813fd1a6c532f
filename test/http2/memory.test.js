import { once } from "node:events";
import http2 from "node:http2";
import { expect, it, onTestFinished, vi } from "vitest";
import { attachHttp2, linkOf } from "../../src/node/http2/index.js";
import { text } from "../h2/samples.js";
import * as w from "../h2/wire.js";
import { closed } from "../support/servers.js";
import { endOf, rawClient, requestFrame, startPair, startServer } from "./support.js";

const message = text(1000);

function expectCollected(references) {
  expect(references.length).toBeGreaterThan(5);
  return vi.waitFor(() => {
    globalThis.gc();
    // The engine may still hold the last exchange.
    expect(references.slice(0, -2).filter((reference) => reference.deref()).length).toBe(0);
  }, 20_000);
}

it("keeps no stream alive once it has closed", async () => {
  const { server, session } = await startPair();
  const streams = [];
  server.on("stream", (stream) => streams.push(new WeakRef(stream.end(message))));
  for (let count = 0; count < 20; count++) {
    await closed(streams[streams.push(new WeakRef(session.request().resume())) - 1].deref());
  }
  await expectCollected(streams);
});

it("keeps no connection alive once it has closed, though its time-out is far off", async () => {
  const server = http2.createServer();
  attachHttp2(server);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close());
  const { port } = server.address();
  const remains = [];
  server.setTimeout(3_600_000).on("stream", (stream) => {
    remains.push(new WeakRef(stream.session), new WeakRef(linkOf(stream)));
    stream.end(message);
  });
  for (let count = 0; count < 10; count++) {
    const client = await rawClient(port);
    client.send(requestFrame(1, w.END_STREAM));
    await client.until(endOf(1));
    await closed(client.socket.destroy());
  }
  await expectCollected(remains);
});

it("keeps no stream alive through a session whose socket was cut", async () => {
  const { server, port } = await startServer();
  const streams = [];
  const started = once(server, "session");
  server.on("stream", (stream) => streams.push(new WeakRef(stream.on("error", () => {}))));
  const client = await rawClient(port);
  const [session] = await started;
  client.socket.end(Buffer.concat(Array.from({ length: 10 }, (_, n) => requestFrame(2 * n + 1))));
  await closed(session);
  await expectCollected(streams);
  expect(session.destroyed).toBe(true);
});

it.each([
  ["after zeros", (zeros, byte) => [zeros, byte], 1000],
  // The first byte arrives with its stream, before anything can watch that.
  ["before zeros", (zeros, byte) => [byte, zeros], 70_000],
])(
  "lets bytes that are kept, each sent %s, not hold what was decoded beside them",
  async (_, order, most) => {
    const { server, port } = await startServer();
    const kept = [];
    server.on("stream", (stream) => {
      stream.on("data", (piece) => stream.id === 1 && kept.push(piece));
      stream.on("end", () => stream.respond({}, { endStream: true }));
    });
    const client = await rawClient(port);
    await client.until(({ type }) => type === w.WINDOW_UPDATE);
    const pair = order(w.context(3)(Buffer.alloc(65_535), w.FINISH), w.data(1, "x"));
    client.send(
      requestFrame(1),
      requestFrame(3),
      ...Array(100).fill(pair).flat(),
      w.data(1, "", w.END_STREAM),
    );
    await client.until(endOf(1));
    expect(Buffer.concat(kept).toString()).toBe("x".repeat(100));
    expect(kept.reduce((sum, { buffer }) => sum + buffer.byteLength, 0)).toBeLessThan(most);
  },
);
