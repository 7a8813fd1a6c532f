// Share keys, the rule on credentials and policies see the lines that were sent, whatever object held them.
import { setImmediate, setTimeout } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { connect, linkOf } from "../../src/node/http2/index.js";
import { noise } from "../h2/samples.js";
import { closed } from "../support/servers.js";
import { exchange, readAll, startPair, startServer } from "./support.js";

const secret = noise(400).toString("hex");
const USERS = ["ann", "ann", "ann", "ben"];

/** Whether each user's turn took so few bytes that it must have drawn on an earlier one. */
async function drawsOnHistory(traffic, takeTurn) {
  const draws = [];
  for (const user of USERS) {
    const before = traffic.codedBytes;
    await takeTurn(user);
    draws.push(traffic.codedBytes - before < 100);
  }
  return draws;
}

class Token {
  #user;
  constructor(user) {
    this.#user = user;
  }
  toString() {
    return this.#user;
  }
}

describe("users keep histories of their own", () => {
  const reused = [];
  it.each([
    ["a name in two cases", (user) => ({ COOKIE: user, cookie: "a=b" })],
    ["a capital name", (user) => ({ Authorization: user })],
    ["a value that is an object", (user) => ({ authorization: new Token(user) })],
    ["a list that is changed afterwards", (user) => ({ cookie: Object.assign(reused, [user]) })],
  ])("with %s", async (_, headersOf) => {
    const { server, session, link } = await startPair({ share: true }, { share: true });
    server.on("request", (request, response) => request.resume().on("end", () => response.end()));
    const upload = (user) => {
      const stream = session.request({ ":method": "POST", ...headersOf(user) });
      reused[0] = "ann";
      return readAll(stream.end(secret));
    };
    expect(await drawsOnHistory(link.sent, upload)).toEqual([false, false, true, false]);
  });

  it.each([
    ["true", true, "cookie"],
    ["a function of the request", ({ request }) => request["x-user"] ?? "nobody", "x-user"],
    [
      "a function that reads the response",
      ({ request, response }) => `${response.via}${request.from}`,
      "from",
    ],
  ])("in their pushes, with share as %s", async (_, share, name) => {
    const { server, session, link } = await startPair({ share }, { share: true });
    server.on("stream", (stream) =>
      stream.pushStream({ ":path": "/own" }, async (_error, pushed) => {
        // The parent is answered only after its push, so its response is not known to the key.
        await closed(pushed.end(secret));
        stream.respond({}, { endStream: true });
      }),
    );
    const pushes = [];
    session.on("stream", (pushed) => pushes.push(readAll(pushed)));
    const visit = (user) => exchange(session, { [name]: user }).then(() => Promise.all(pushes));
    expect(await drawsOnHistory(link.received, visit)).toEqual([false, false, true, false]);
  });
});

it("leaves a response plain on TLS whose Set-Cookie list is emptied once it has been sent", async () => {
  const { server, session, link } = await startPair({ secure: true });
  server.on("stream", (stream) => {
    const cookies = ["id=1"];
    stream.respond({ "Set-Cookie": cookies });
    cookies.length = 0;
    stream.end(secret);
  });
  expect((await exchange(session)).headers["set-cookie"]).toEqual(["id=1"]);
  expect(link.received.codings).toEqual([]);
});

it("shows a policy the headers of a request that was made before the connection", async () => {
  const { server, url } = await startServer();
  server.on("request", (request, response) => request.resume().on("end", () => response.end()));
  const seen = [];
  const session = connect(url, { policy: ({ request }) => void seen.push(request["x-tag"]) });
  const tags = ["sent"];
  const stream = session.request({ ":method": "POST", "X-Tag": tags });
  tags[0] = "later";
  while (linkOf(session).sending.length === 0) await setImmediate();
  await readAll(stream.end(secret));
  session.destroy();
  expect(seen).toEqual([["sent"]]);
});

it("frees contexts and histories at once with idleTimeout 0, and goes on compressing", async () => {
  const options = { idleTimeout: 0, share: true };
  const { server, session, link } = await startPair(options, options);
  const piece = secret.repeat(100);
  server.on("stream", async (stream) => {
    await new Promise((resolve) => stream.write(piece, resolve));
    while (linkOf(stream).sent.contexts > 0) await setTimeout(1);
    stream.end(piece);
  });
  for (let count = 0; count < 3; count++) expect(String((await exchange(session)).body)).toBe(piece + piece);
  expect(link.received.codedBytes).toBeLessThan(link.received.bodyBytes / 10);
});
