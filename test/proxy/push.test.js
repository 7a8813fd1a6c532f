import { once } from "node:events";
import { constants } from "node:http2";
import { describe, expect, it } from "vitest";
import { linkOf } from "../../src/node.js";
import { closed, text } from "../support/servers.js";
import { certificate } from "../support/tls.js";
import { startChain } from "./support.js";

const ASSET = text(100_000);

/** The upstream promises `/asset` with each page where it may, and hands the pushed stream to `onPush`. */
async function startPushing(protocol, onPush, options = {}, promise = {}) {
  const chain = await startChain([protocol, "h2"], undefined, { upstream: { attached: {} }, ...options });
  chain.upstream.server.on("stream", (stream, headers) => {
    if (stream.pushAllowed) {
      const fields = { ":path": `/asset${headers[":path"]}`, "if-match": '"v1"', ...promise };
      stream.pushStream(fields, (_error, pushed) => onPush(pushed.on("error", () => {})));
    }
    stream.end(stream.pushAllowed ? "pushed" : "not pushed");
  });
  return chain;
}

function sendAsset(pushed) {
  pushed.respond({ etag: '"v1"' });
  pushed.end(ASSET);
}

describe("a push", () => {
  it("is relayed with its fields, decoded and coded again", async () => {
    let upstreamLink;
    const onPush = (pushed) => {
      upstreamLink = linkOf(pushed);
      sendAsset(pushed);
    };
    const options = { client: { codings: ["deflate"] }, proxy: { tls: certificate() } };
    const { fetch, session, proxy } = await startPushing("h2", onPush, options);
    const pushes = [];
    session.on("stream", (stream, promise) =>
      pushes.push(Promise.all([promise, once(stream, "push"), stream.toArray()])),
    );
    await Promise.all([fetch("/a"), fetch("/b")]);
    expect(pushes).toHaveLength(2);
    const [promise, [headers], pieces] = await pushes[1];
    expect(promise).toMatchObject({
      ":scheme": "https",
      ":authority": `127.0.0.1:${proxy.port}`,
      "if-match": '"v1"',
    });
    expect([promise[":path"], headers.etag]).toEqual(["/asset/b", '"v1"']);
    expect(Buffer.concat(pieces).equals(ASSET)).toBe(true);
    expect([upstreamLink.sent.codings, linkOf(session).received.codings]).toEqual([["zstd"], ["deflate"]]);
  });

  it.each([
    ["http/1.1", {}],
    ["h2", { settings: { enablePush: false } }],
  ])("is turned off at the upstream for a %s client that cannot take it", async (protocol, client) => {
    const { fetch } = await startPushing(protocol, sendAsset, { client });
    expect(String((await fetch()).body)).toBe("not pushed");
  });

  it.each([
    ["the client resets it", {}, 1],
    ["it is for another authority", { ":authority": "other.example" }, 0],
    ["its method is unsafe", { ":method": "POST" }, 0],
  ])("is cancelled upstream, and its parent lives, when %s", async (_name, promise, relayed) => {
    const ends = [];
    const onPush = (pushed) => ends.push(closed(pushed).then(() => pushed.rstCode));
    const { fetch, session, proxy } = await startPushing("h2", onPush, {}, promise);
    let promises = 0;
    session.on("stream", (stream) => {
      promises++;
      stream.on("error", () => {}).close(constants.NGHTTP2_REFUSED_STREAM);
    });
    expect(String((await fetch()).body)).toBe("pushed");
    expect([await ends[0], promises, proxy.errors]).toEqual([constants.NGHTTP2_CANCEL, relayed, []]);
  });

  it.each(["before", "after"])("that breaks off %s its head breaks for the client", async (when) => {
    const { fetch, session } = await startPushing("h2", (pushed) => {
      if (when === "after") pushed.write("part", () => pushed.destroy());
      else pushed.session.ping(() => pushed.destroy());
    });
    const outcome = new Promise((resolve) =>
      session.on("stream", (stream) => stream.toArray().then(resolve, resolve)),
    );
    await fetch();
    expect(await outcome).toMatchObject({ code: "ERR_HTTP2_STREAM_ERROR" });
  });
});
