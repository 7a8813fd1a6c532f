import { once } from "node:events";
import http2 from "node:http2";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { describe, expect, it, onTestFinished } from "vitest";
import { connect } from "../../src/node.js";
import { pushAssets } from "../../src/push/index.js";
import { serve } from "./support.js";

const data = Buffer.alloc(3 << 20, "a rule of style ");
const assets = [
  { path: "/whole.css", body: data },
  { path: "/streamed.js", body: () => Readable.from([data]) },
];

describe.each([
  ["with hopzip", connect, true],
  ["without", http2.connect, false],
])("%s, a connection", (_, open, coded) => {
  async function start() {
    const { origin } = await serve(
      (stream, headers) => {
        pushAssets(stream, headers, assets);
        stream.end("page");
      },
      { coded },
    );
    const session = open(origin);
    onTestFinished(() => session.destroy());
    return session;
  }
  const cancel = (stream) => stream.on("error", () => {}).close(http2.constants.NGHTTP2_CANCEL);

  it("outlives many refused pushes, and still pushes", async () => {
    const session = (await start()).on("stream", cancel);
    for (let visit = 0; visit < 120; visit++) expect(await text(session.request())).toBe("page");
    const bodies = [];
    session.off("stream", cancel).on("stream", (stream) => bodies.push(text(stream)));
    await text(session.request());
    expect((await Promise.all(bodies)).map(({ length }) => length)).toEqual([data.length, data.length]);
  });

  it("outlives many pushes that are cancelled half-way", async () => {
    const session = await start();
    const closings = [];
    session.on("stream", (stream) =>
      closings.push(
        once(
          stream.once("data", () => cancel(stream)),
          "close",
        ),
      ),
    );
    for (let visit = 0; visit < 120; visit++) {
      expect(await text(session.request())).toBe("page");
      await Promise.all(closings.splice(0));
    }
  });
});
