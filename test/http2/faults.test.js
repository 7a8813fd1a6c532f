import { once } from "node:events";
import net from "node:net";
import { setTimeout } from "node:timers/promises";
import tls from "node:tls";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { codecMemory } from "../../src/codec/memory.js";
import { noise, text } from "../h2/samples.js";
import * as w from "../h2/wire.js";
import { closed, listen, plateau } from "../support/servers.js";
import { certificate } from "../support/tls.js";
import {
  echo,
  endOf,
  exchange,
  framesOn,
  ofType,
  rawClient,
  requestFrame,
  startClient,
  startPair,
  startServer,
} from "./support.js";

const MIB = 2 ** 20;
const message = text(1000);

function withWrongChecksum(id) {
  const send = w.context(id);
  const frames = [send(message), send("", w.FINISH | w.END_STREAM)];
  frames[1][frames[1].length - 5] ^= 1;
  return frames;
}

describe("a damaged body", () => {
  describe.each([
    ["a wrong checksum", withWrongChecksum(1)],
    ["trailers before the checksum", [w.context(1)(message), w.headers(1, w.END_STREAM)]],
    ["DATA that ends it before the checksum", [w.context(1)(message), w.data(1, "", w.END_STREAM)]],
  ])("with %s", (_, frames) => {
    it.each(["stream", "request"])(
      "is an error for a server's %s, and the connection lives",
      async (event) => {
        const { server, port } = await startServer();
        const outcomes = [];
        server.on(event, (source, response) => {
          outcomes.push(
            once(source.resume(), "end").then(
              () => "whole",
              (error) => error.message,
            ),
          );
          source.on("end", () => (event === "stream" ? source : response).end("thanks"));
        });
        const client = await rawClient(port);
        client.send(
          requestFrame(1),
          ...frames,
          requestFrame(3),
          w.context(3)(message, w.FINISH | w.END_STREAM),
        );
        await client.until(endOf(3));
        expect((await client.until(ofType(w.RST_STREAM))).payload.readUInt32BE()).toBe(
          w.Code.DATA_ENCODING_ERROR,
        );
        expect(await Promise.all(outcomes)).toEqual([expect.stringMatching(/checksum|CRC/i), "whole"]);
      },
    );

    it("is an error for a client", async () => {
      const server = net.createServer(async (socket) => {
        const peer = framesOn(socket);
        peer.send(w.settings(), w.ack());
        await peer.until(endOf(1));
        peer.send(w.headers(1, 0, { ":status": "200" }), ...frames);
      });
      const session = await startClient(`http://127.0.0.1:${await listen(server)}`);
      await expect(exchange(session)).rejects.toMatchObject({
        code: "ERR_HTTP2_STREAM_ERROR",
        cause: { code: "DATA_ENCODING_ERROR" },
      });
    });
  });

  it.each([
    ["stream", withWrongChecksum(1)],
    ["connection", [w.context(1)(message), w.context(1)(message)]],
  ])(
    "that fails its %s never ends a request, nor crashes a handler that ignores errors",
    async (_, frames) => {
      const { server, port } = await startServer();
      const requested = once(server, "request");
      const client = await rawClient(port);
      client.send(requestFrame(1));
      const [request] = await requested;
      const events = [];
      for (const name of ["aborted", "end", "close"]) request.resume().on(name, () => events.push(name));
      client.send(...frames);
      await closed(request.stream);
      await new Promise(setImmediate);
      expect(events).toEqual(["aborted", "close"]);
      expect(request.errored.name).toBe("HopzipError");
    },
  );
});

it.each([
  ["PROTOCOL_ERROR", w.context(9)(message), w.Code.PROTOCOL_ERROR],
  ["PEER_STALLED", w.context(1)(message).subarray(0, 30), w.Code.ENHANCE_YOUR_CALM],
])(
  "%s reaches the peer and the application, frees all, and spares other connections",
  async (code, bytes, wireCode) => {
    const { used } = codecMemory();
    const { server, port, session } = await startPair({ stallTimeout: 200 });
    server.on("request", echo);
    const client = await rawClient(port);
    client.send(requestFrame(1), w.context(1)(message));
    await client.until(ofType(w.ENCODED_DATA));
    client.send(bytes);
    expect((await once(server, "sessionError"))[0]).toMatchObject({ name: "HopzipError", code });
    expect((await client.until(ofType(w.GOAWAY))).payload.readUInt32BE(4)).toBe(wireCode);
    expect(codecMemory().used).toBe(used);
    expect((await exchange(session, {}, message)).body).toEqual(message);
  },
);

it("a policy that throws fails its stream and warns", async () => {
  const { server, session } = await startPair({ policy: () => JSON.parse("{") });
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  server.on("stream", (stream) => stream.end(message));
  await expect(exchange(session)).rejects.toThrow(/INTERNAL_ERROR/);
  await vi.waitFor(() => expect(warn.mock.calls).toMatchObject([[{ code: "POLICY_FAILED" }]]));
  warn.mockRestore();
});

it("a peer that never reads stops the writer, and is itself read only as far as its window", async () => {
  const { server, port, links } = await startServer({ window: MIB });
  const piece = noise(MIB);
  let written = 0;
  server.on("stream", (stream) => {
    const write = (error) => error || stream.write(piece, (failure) => write(failure, written++));
    stream.on("error", () => {});
    write();
  });
  const client = await rawClient(port, w.settings([4, 2 ** 30], [w.ACCEPT, 0x03000000]));
  client.socket.pause();
  client.send(w.credit(0, 2 ** 30), requestFrame(1, w.END_STREAM));
  // What is written lies in the kernel's buffers.
  expect(await plateau(() => written)).toBeLessThan(64);
  client.send(Buffer.alloc(17 * MIB, w.frame(w.PING, 0, 0, "12345678")));
  await plateau(() => links[0].received.wireBytes);
  expect(links[0].backlog).toBeLessThan(3 * MIB);
  await closed(client.socket.destroy());
});

describe.each([false, true])("sendTimeout (TLS: %s)", (secure) => {
  /** A client that asks for an endless body, and has paused its socket. */
  async function startDownload(sendTimeout) {
    const { server, port } = await startServer({ secure, sendTimeout, codings: [] });
    const piece = noise(MIB);
    server.on("stream", (stream) => {
      const write = (error) => error || stream.write(piece, write);
      write(void stream.on("error", () => {}));
    });
    const socket = secure
      ? tls.connect({ host: "127.0.0.1", port, ca: certificate().cert, ALPNProtocols: ["h2"] })
      : net.connect(port, "127.0.0.1");
    onTestFinished(() => socket.destroy());
    const frames = [w.settings([4, 2 ** 30]), w.credit(0, 2 ** 30), requestFrame(1, w.END_STREAM)];
    socket.on("error", () => {}).write(Buffer.concat([w.PREFACE, ...frames]));
    return { server, socket };
  }

  it("ends a peer that never reads", async () => {
    const { server } = await startDownload(200);
    const [error] = await once(server, "sessionError");
    expect(error).toMatchObject({
      code: "PEER_STALLED",
      message: "the socket took none of our output for 200 ms",
    });
  });

  it("spares a peer that reads slowly", async () => {
    const { socket } = await startDownload(2000);
    let received = 0;
    for await (const { length } of socket) {
      if (received >> 22 !== (received + length) >> 22) await setTimeout(250);
      received += length;
      if (received > 48 * MIB) break;
    }
    expect(received).toBeGreaterThan(48 * MIB);
  });
});
