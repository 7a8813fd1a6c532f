// A whole HTTP/2 stack on wrapStreams, over TCP.
import { once } from "node:events";
import http2 from "node:http2";
import net from "node:net";
import { Duplex } from "node:stream";
import { buffer } from "node:stream/consumers";
import { wrapStreams } from "hopzip";
import { attach } from "hopzip/node";
import { expect, it } from "vitest";
import { listen, text } from "../support/servers.js";

it.each([
  ["hopzip", ["zstd"]],
  ["stock", []],
])("carries large bodies both ways at once to a %s server", async (kind, codings) => {
  const server = http2.createServer((request, response) => request.pipe(response));
  if (kind === "hopzip") attach(server);
  const url = new URL(`http://127.0.0.1:${await listen(server)}`);
  const socket = Duplex.toWeb(net.connect(url.port, url.hostname));
  const { link, ...streams } = wrapStreams(socket, { role: "client", secure: false });
  const session = http2.connect(url, { createConnection: () => Duplex.fromWeb(streams) });
  await once(session, "remoteSettings");

  const body = text(1_000_000);
  const echoes = Array.from({ length: 3 }, () => buffer(session.request({ ":method": "POST" }).end(body)));
  for (const echo of await Promise.all(echoes)) expect(echo.equals(body)).toBe(true);
  expect([link.sent.codings, link.received.codings]).toEqual([codings, codings]);
  await new Promise((resolve) => session.close(resolve));
});

it("refuses a Node socket, and bad options, without locking anything", () => {
  expect(() => wrapStreams(new net.Socket(), { role: "client" })).toThrow(/web streams/);
  const socket = new TransformStream();
  expect(() => wrapStreams(socket, {})).toThrow(/role/);
  expect(socket.readable.locked).toBe(false);
});
