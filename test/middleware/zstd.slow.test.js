import { once } from "node:events";
import http2 from "node:http2";
import { codecMemory } from "hopzip";
import { compression } from "hopzip/node";
import { describe, expect, it, onTestFinished } from "vitest";
import { NATIVE_ZSTD } from "../support/native-zstd.js";
import { describeWith } from "../support/needs.js";
import { listen } from "../support/servers.js";
import { LARGE, PAGE, serveThrough, TYPED } from "./support.js";

const BROWSER = { "accept-encoding": "gzip, deflate, br, zstd" };

/** RFC 8878 section 3.1.1.1. A frame of a single segment has no window but its content. */
function windowOf(frame, contentLength) {
  if (frame[4] & 0x20) return contentLength;
  return 2 ** (10 + (frame[5] >> 3)) * (1 + (frame[5] & 7) / 8);
}

describeWith([NATIVE_ZSTD], "a browser", () => {
  it.each([-1, 0, 9])("gets zstd at level %i, with a window that RFC 9659 allows", async (level) => {
    for (const sent of [PAGE, LARGE]) {
      const { get } = await serveThrough(
        "HTTP/1.1",
        compression({ level, codings: ["zstd", "gzip"] }),
        (_, response) => response.writeHead(200, TYPED).end(sent),
      );
      const { coding, raw, body } = await get("/", BROWSER);
      expect([coding, body.equals(sent)]).toEqual(["zstd", true]);
      expect(windowOf(raw, sent.length)).toBeLessThanOrEqual(8 << 20);
    }
  });
});

describe("the default budget", () => {
  it("holds 10,000 streams of small writes, whether or not their type tells", async () => {
    const middleware = compression();
    let count = 0;
    const server = http2.createServer({ maxSessionMemory: 1000 }, (request, response) =>
      middleware(request, response, () => {
        response.writeHead(200, { "content-type": count++ % 2 ? "text/event-stream" : "text/plain" });
        response.write("data: hello\n\n");
      }),
    );
    const session = http2.connect(`http://127.0.0.1:${await listen(server)}`, { maxSessionMemory: 1000 });
    onTestFinished(() => session.destroy());
    await once(session, "remoteSettings");
    const open = async () =>
      (await once(session.request(BROWSER).resume(), "response"))[0]["content-encoding"];
    const codings = [];
    while (codings.length < 10_000) codings.push(...(await Promise.all(Array.from({ length: 500 }, open))));
    expect(codings.filter((coding) => coding === undefined)).toHaveLength(0);
    expect(codecMemory().used).toBeLessThan(codecMemory().limit);
  });
});
