// Many requests or many hang-ups at once.
import { AsyncLocalStorage } from "node:async_hooks";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { describe, expect, it, onTestFinished } from "vitest";
import { connect } from "../../src/node/http2/index.js";
import { text } from "../h2/samples.js";
import * as w from "../h2/wire.js";
import { closed } from "../support/servers.js";
import { exchange, ofType, rawClient, startClient, startPair, startServer } from "./support.js";

const inBurst = (count, ask) => Promise.all(Array.from({ length: count }, (_, index) => ask(index)));

describe("requests that arrive together", () => {
  it.each([
    ["GET", "stream", undefined],
    ["GET", "request", undefined],
    ["POST", "request", "a body"],
  ])("are all answered though the answers exceed maxSessionMemory: %s, on %s", async (_, event, upload) => {
    const body = text(400_000);
    const { server, session } = await startPair({ level: 1, native: { maxSessionMemory: 1 } });
    server.on(event, (request, response) =>
      (event === "stream" ? request : response).end(request.resume() && body),
    );
    const answers = await inBurst(12, () => exchange(session, {}, upload));
    expect(answers.filter((answer) => answer.body.equals(body))).toHaveLength(12);
  });

  it("are all answered though a new client sends only a hundred before it has the server's SETTINGS", async () => {
    const body = text(120_000);
    const { server, url } = await startServer({ level: 1 });
    server.on("stream", (stream) => stream.end(body));
    const session = connect(url);
    const answers = await inBurst(120, () => exchange(session));
    session.close();
    expect(answers.filter((answer) => answer.body.equals(body))).toHaveLength(120);
  });

  it("are refused beyond 16,000 open streams, as Node's own limit on memory would have them", async () => {
    const { server, port } = await startServer();
    let open = 0;
    server.on("stream", (stream) => stream.on("error", () => {}) && open++);
    const client = await rawClient(port);
    const request = (index) =>
      w.frame(w.HEADERS, w.END_HEADERS, 2 * index + 1, [0x82, 0x86, 0x84, 1, 1, 0x78]);
    client.send(
      ...Array.from({ length: 16_003 }, (_, index) => request(index)),
      w.frame(w.PING, 0, 0, "12345678"),
    );
    await client.until(ofType(w.PING));
    expect((await client.until(ofType(w.RST_STREAM))).payload.readUInt32BE()).toBe(w.Code.ENHANCE_YOUR_CALM);
    expect(open).toBe(16_000);
  });

  it("each get a promise turn, in order, and an async context of their own", async () => {
    const { server, session } = await startPair();
    const storage = new AsyncLocalStorage();
    const inherited = [];
    server.on("stream", (stream) => {
      inherited.push(storage.getStore());
      storage.enterWith(stream.id);
    });
    const answers = inBurst(5, () => exchange(session));
    const ids = [];
    while (ids.length < 5) ids.push((await once(server, "stream"))[0].end("a").id);
    await answers;
    expect([ids, inherited]).toEqual([[1, 3, 5, 7, 9], Array(5).fill(undefined)]);
  });

  it("are dropped unseen if the first handler destroys the session", async () => {
    const { server, session } = await startPair();
    const seen = [];
    server.on("sessionError", () => {});
    server.on("stream", (stream) => {
      seen.push(stream.on("error", () => {}).id);
      stream.session.destroy(new Error("no more"));
    });
    session.on("error", () => {});
    await inBurst(5, () =>
      closed(
        session
          .request()
          .on("error", () => {})
          .resume(),
      ),
    );
    expect(seen).toEqual([1]);
  });
});

// In a process of its own, since the failure is a crash.
it.each([
  ["hopzip", {}],
  ["stock", { stock: true, settings: { initialWindowSize: 2 ** 24 } }],
])("a server outlives %s clients that hang up on respondWithFile", async (_, options) => {
  const program = `
    import http2 from "node:http2";
    import { attach } from "hopzip/node";
    const server = attach(http2.createServer(), { level: 1 }).on("sessionError", () => {});
    server.on("stream", (stream) => stream.on("error", () => {}).respondWithFile(process.execPath));
    server.listen(0, "127.0.0.1", () => console.log(server.address().port));
    process.stdin.on("end", () => process.exit(0)).resume();`;
  const cwd = new URL("../..", import.meta.url);
  const child = spawn(process.execPath, ["--input-type=module", "--eval", program], { cwd });
  onTestFinished(() => child.kill());
  const exit = once(child, "exit");
  const port = Number(await once(child.stdout, "data"));
  for (let visit = 0; visit < 20; visit++) {
    const session = await startClient(`http://127.0.0.1:${port}`, options);
    session.setLocalWindowSize(2 ** 24);
    await once(session.request(), "data");
    await closed(
      session.on("error", () => {}),
      session.destroy(),
    );
  }
  child.stdin.end();
  expect(await exit).toEqual([0, null]);
});
