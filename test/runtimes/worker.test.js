// The example Worker behind each runtime's real server, seen by a client that decodes nothing by itself.
import { once } from "node:events";
import { request } from "node:http";
import { buffer } from "node:stream/consumers";
import {
  brotliCompressSync,
  createGunzip,
  deflateRawSync,
  gunzipSync,
  gzipSync,
  inflateSync,
} from "node:zlib";
import { afterAll, beforeAll, expect, inject, it, onTestFinished } from "vitest";
import { describeWith } from "../support/needs.js";
import { bun, deno, oldWorkerd, workerd } from "./hosts/index.js";

const GZIP = { "accept-encoding": "gzip" };

async function send(url, headers, { method, body } = {}) {
  const [response] = await once(request(url, { method, headers, agent: false }).end(body), "response");
  return response;
}

for (const host of [workerd, oldWorkerd, deno, bun]) {
  describeWith(host.needs, `the Hono example in ${host.name}`, () => {
    let server;
    beforeAll(async () => {
      server = await host.serve(inject("project").folder, "worker/index.js");
    });
    afterAll(() => server?.stop());
    const squares = (headers, options) => send(`${server.origin}/squares`, headers, options);

    it("sends exactly one layer of the coding, as another representation", async () => {
      const plain = await squares({});
      const body = await buffer(plain);
      expect(JSON.parse(body)).toHaveLength(1000);
      expect(plain.headers.vary).toBe("Accept-Encoding");
      for (const [coding, decode] of Object.entries({ gzip: gunzipSync, deflate: inflateSync })) {
        const coded = await squares({ "accept-encoding": coding });
        expect(coded.headers).toMatchObject({ "content-encoding": coding, vary: "Accept-Encoding" });
        expect(coded.headers.etag).not.toBe(plain.headers.etag);
        expect(decode(await buffer(coded))).toEqual(body);
      }
    });

    it("revalidates both representations", async () => {
      for (const accept of [GZIP, {}]) {
        const { etag } = (await squares(accept)).resume().headers;
        const again = (await squares({ ...accept, "if-none-match": etag })).resume();
        expect([again.statusCode, again.headers.etag, again.headers.vary]).toEqual([
          304,
          etag,
          "Accept-Encoding",
        ]);
      }
    });

    it("answers HEAD with no coding", async () => {
      const { statusCode, headers } = (await squares(GZIP, { method: "HEAD" })).resume();
      expect([statusCode, headers["content-encoding"]]).toEqual([200, undefined]);
    });

    it("delivers an event of an endless stream", async () => {
      const response = await send(`${server.origin}/clock`, GZIP);
      const [event] = await once(response.pipe(createGunzip()), "data");
      response.destroy();
      expect(String(event)).toMatch(/^data: \S+Z\n\n$/);
    });

    it("decodes uploads, and refuses bad ones", async () => {
      const upload = async (coding, body) => {
        const response = await send(
          `${server.origin}/lines`,
          { "content-encoding": coding },
          { method: "POST", body },
        );
        return [response.statusCode, String(await buffer(response))];
      };
      const lines = "line\n".repeat(5000);
      expect(await upload("gzip", gzipSync(lines))).toEqual([200, '{"lines":5000}']);
      expect(await upload("deflate", deflateRawSync(lines))).toEqual([200, '{"lines":5000}']);
      expect(await upload("br", brotliCompressSync(lines))).toEqual([200, '{"lines":5000}']);
      expect(await upload("compress", "x")).toEqual([415, "unknown content coding: compress\n"]);
      expect((await upload("gzip", gzipSync(Buffer.alloc(8 << 20))))[0]).toBe(413);
      expect((await upload("gzip", gzipSync(lines).subarray(0, -2)))[0]).toBe(400);
    });

    it("has logged no line for a response, and no warning about a request's signal", () => {
      expect(server.log()).not.toMatch(/response of|signal/i);
    });
  });

  describeWith(host.needs, `a response that leaves its headers to ${host.name}`, () => {
    it("states no wrong length in a HEAD", async () => {
      const server = await host.serve(inject("project").folder, "programs/head.js");
      onTestFinished(server.stop);
      for (const path of ["/", "/bare"]) {
        const { headers } = (await send(server.origin + path, GZIP, { method: "HEAD" })).resume();
        expect([path, headers["content-length"]]).toEqual([path, undefined]);
      }
    });

    it("keeps its default type when coded, and its length when plain", async () => {
      const server = await host.serve(inject("project").folder, "programs/untyped.js");
      onTestFinished(server.stop);
      for (const length of [2, 2000, 200_000]) {
        const headersFor = async (accept) =>
          (await send(`${server.origin}/${length}`, accept)).resume().headers;
        expect((await headersFor(GZIP))["content-type"]).toMatch(/^text\/plain;charset=utf-8$/i);
        expect((await headersFor({}))["content-length"]).toBe(String(length));
      }
    });
  });
}
