import { once } from "node:events";
import { describe, expect, it, vi } from "vitest";
import { connect } from "../../src/node/http2/index.js";
import { noise } from "../h2/samples.js";
import * as w from "../h2/wire.js";
import { closed, plateau } from "../support/servers.js";
import { ofType, rawClient, readAll, requestFrame, startClient, startPair, startServer } from "./support.js";

const MIB = 2 ** 20;
const zeros = (id) => w.context(id)(Buffer.alloc(65_535), w.FINISH);

describe("windows", () => {
  const windowsSeenBy = async (session) => {
    await new Promise((resolve) => session.ping(resolve));
    return [session.remoteSettings.initialWindowSize, session.state.remoteWindowSize];
  };

  it.each([
    [{}, [8 * MIB, 16 * MIB]],
    [{ window: MIB }, [MIB, 2 * MIB]],
    [{ maxTotalUnread: 128 * MIB }, [MIB, 2 * MIB]],
    [{ native: { settings: { initialWindowSize: 1000 } } }, [1000, 16 * MIB]],
  ])("of a server with %j are %j", async (options, expected) => {
    const { session } = await startPair(options, { maxBatch: Infinity });
    expect(await windowsSeenBy(session)).toEqual(expected);
  });

  it.each([
    [{}, [65_535, 65_535]],
    [{ window: MIB }, [MIB, 2 * MIB]],
    [{ native: { settings: { initialWindowSize: 1000 } } }, [1000, 65_535]],
  ])("of a server with %j are %j for a stock client", async (options, expected) => {
    const { session } = await startPair(options, { stock: true });
    expect(await windowsSeenBy(session)).toEqual(expected);
  });

  it.each([
    ["wide towards a server with hopzip", false, {}, [8 * MIB, 16 * MIB]],
    ["Node's towards a stock server", true, {}, [65_535, 65_535]],
    ["as given towards a stock server", true, { window: MIB }, [MIB, 2 * MIB]],
  ])("of a client are %s", async (_, stock, options, expected) => {
    const { server, url } = await startServer({ stock, maxBatch: Infinity });
    const [[session], client] = await Promise.all([once(server, "session"), startClient(url, options)]);
    for (const end of [client, session, client]) await windowsSeenBy(end);
    expect(await windowsSeenBy(session)).toEqual(expected);
  });

  it.each([
    ["as it connects", { settings: { initialWindowSize: 5000 } }, () => {}],
    ["by a later SETTINGS frame", {}, (own) => own.settings({ initialWindowSize: 5000 })],
  ])("of a client stay its own if it sets them %s", async (_, options, set) => {
    const { server, url } = await startServer();
    const own = connect(url, options, () => own.setLocalWindowSize(70_000));
    set(own);
    const [session] = await once(server, "session");
    for (const end of [own, session, own]) await windowsSeenBy(end);
    expect(await windowsSeenBy(session)).toEqual([5000, 70_000]);
    own.destroy();
  });

  it("that both sides fill at once do not deadlock", async () => {
    const large = noise(24 * MIB);
    const options = { maxBatch: Infinity, window: 32 * MIB, codings: [] };
    const { server, session } = await startPair(
      { ...options, native: { maxSessionMemory: 100 } },
      { ...options, maxSessionMemory: 100 },
    );
    const size = async (stream) => (await stream.toArray()).reduce((sum, { length }) => sum + length, 0);
    const stream = session.request({ ":method": "POST" });
    const [served] = await once(server, "stream");
    expect(await Promise.all([size(stream.end(large)), size(served.end(large))])).toEqual([
      large.length,
      large.length,
    ]);
  });

  it("narrow while streams lie unread, so that an honest peer loses nothing", async () => {
    const { server, session } = await startPair(
      { window: MIB, maxUnread: 12 * MIB, level: 1 },
      { level: 1, maxSessionMemory: 100 },
    );
    const parked = [];
    server.on("stream", (stream) => parked.push(stream));
    const upload = Buffer.alloc(MIB);
    for (let count = 0; count < 30; count++) session.request({ ":method": "POST" }).end(upload).resume();
    expect(
      await plateau(() => parked.reduce((sum, { readableLength }) => sum + readableLength, 0)),
    ).toBeLessThan(14 * MIB);
    expect(session.remoteSettings.initialWindowSize).toBeLessThan(MIB);
    for (const stream of parked) expect((await readAll(stream.end())).length).toBe(MIB);
    // The SETTINGS frame may still be on its way.
    await vi.waitFor(() => expect(session.remoteSettings.initialWindowSize).toBe(MIB), 20_000);
  });

  it.each(["stream", "request"])(
    "do not let a peer that ignores that park more than maxUnread in a %s",
    async (event) => {
      const { server, port } = await startServer({ maxUnread: 4 * MIB });
      server.on(event, () => {});
      const parked = [];
      server.on("stream", (stream) => parked.push(stream));
      const client = await rawClient(port);
      await client.until(ofType(w.WINDOW_UPDATE));
      client.send(
        ...[1, 3, 5, 7].flatMap((id) => [requestFrame(id), ...Array(48).fill(zeros(id))]),
        w.frame(w.PING, 0, 0, "12345678"),
      );
      await client.until(ofType(w.PING));
      expect((await client.until(ofType(w.RST_STREAM))).payload.readUInt32BE()).toBe(
        w.Code.ENHANCE_YOUR_CALM,
      );
      const held = parked
        .filter(({ destroyed }) => !destroyed)
        .reduce((sum, { readableLength }) => sum + readableLength, 0);
      expect(held).toBeLessThan(5.5 * MIB);
    },
  );

  it("stop tiny frames that each claim 64 KiB", async () => {
    const { server, port, links } = await startServer({ window: MIB });
    server.on("stream", (stream) => stream.on("error", () => {}));
    const client = await rawClient(port);
    await client.until(ofType(w.WINDOW_UPDATE));
    client.send(requestFrame(1), ...Array(5000).fill(zeros(1)));
    await client.until(({ type }) => type === w.RST_STREAM || type === w.GOAWAY);
    expect(links[0].received.bodyBytes).toBeLessThan(2 * MIB);
  });
});

describe("bytes that lie unread", () => {
  async function startParking(options) {
    const { server, port } = await startServer({ window: 8 * MIB, ...options });
    const parked = [];
    server.on("stream", (stream) => parked.push(stream.on("error", () => {})));
    const alive = () => parked.filter(({ destroyed }) => !destroyed);
    const held = () => alive().reduce((sum, { readableLength }) => sum + readableLength, 0);
    /** A new connection opens `streams` streams, and sends `frames` frames of 64 KiB on each. */
    async function park(streams, frames) {
      const client = await rawClient(port);
      await client.until(ofType(w.WINDOW_UPDATE));
      const ids = Array.from({ length: streams }, (_, n) => 2 * n + 1);
      client.send(...ids.flatMap((id) => [requestFrame(id), ...Array(frames).fill(zeros(id))]));
      client.send(w.frame(w.PING, 0, 0, "12345678"));
      await client.until(ofType(w.PING));
      return client;
    }
    return { park, held, alive, parked };
  }

  it("stay within maxUnread when each stream holds only a little", async () => {
    const { park, held, alive } = await startParking({ maxUnread: 2 * MIB });
    await park(200, 2);
    expect(held() - alive().length * 65_535).toBeLessThan(2.5 * MIB);
  });

  it.each([
    ["many connections", {}, 12, [1, 32]],
    ["many streams that each hold a default window", {}, 1, [400, 1]],
    [
      "a window of the application's own",
      { native: { settings: { initialWindowSize: 70_000 } } },
      2,
      [200, 1],
    ],
  ])("stay within maxTotalUnread with %s", async (_, options, connections, load) => {
    const { park, held, parked } = await startParking({ maxTotalUnread: 8 * MIB, ...options });
    for (let count = 0; count < connections; count++) await park(...load);
    expect(held()).toBeLessThan(9 * MIB);
    expect(held()).toBeGreaterThan(4 * MIB);
    expect(parked.find(({ errored }) => errored).errored.message).toMatch(/maxTotalUnread/);
  });

  it.each([
    ["refused", {}, () => {}],
    ["cancelled", { maxUnread: Infinity }, (client) => client.send(w.reset(1))],
    ["cut", { maxUnread: Infinity }, (client) => client.socket.destroy()],
  ])("are dropped with a stream that was %s, though its handler holds on to it", async (_, options, end) => {
    const { park, parked } = await startParking({ maxUnread: MIB, ...options });
    end(await park(1, 48));
    await vi.waitFor(
      () => expect([parked[0].destroyed, parked[0].readableLength]).toEqual([true, 0]),
      20_000,
    );
  });

  it("are taken from the connection that holds most, not from the one that asks", async () => {
    const { park, parked } = await startParking({ maxTotalUnread: 8 * MIB });
    await park(1, 112);
    await park(1, 32);
    expect(parked.map(({ destroyed }) => destroyed)).toEqual([true, false]);
  });

  it.each([
    ["read", (stream) => vi.waitFor(() => expect(stream.resume().readableLength).toBe(0), 20_000)],
    ["cut", (stream, client) => Promise.all([closed(stream.session), client.socket.destroy()])],
  ])("stop counting once they have been %s", async (_, release) => {
    const { park, parked } = await startParking({ maxTotalUnread: 8 * MIB });
    const client = await park(1, 48);
    await release(parked[0], client);
    await park(1, 112);
    expect([parked[1].destroyed, parked[1].readableLength]).toEqual([false, 112 * 65_535]);
  });
});
