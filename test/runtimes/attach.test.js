// Holds the table of docs/runtimes.md: where `attach` works, and that it says so where it cannot.
import { once } from "node:events";
import { request } from "node:http";
import { buffer, text } from "node:stream/consumers";
import { gunzipSync, gzipSync } from "node:zlib";
import { connect, linkOf } from "hopzip/node";
import { expect, inject, it, onTestFinished } from "vitest";
import { describeWith } from "../support/needs.js";
import { bun, deno, nodes, oldestNode, workerd } from "./hosts/index.js";
import { TEXT } from "./suite/support.js";

async function startEcho(host, module) {
  const server = await host.start(inject("project").folder, "programs/attach.js", module);
  onTestFinished(server.stop);
  return server.origin;
}

for (const host of [oldestNode, ...nodes, deno, bun]) {
  describeWith(host.needs, `attach in ${host.name}`, () => {
    it.each([
      ["an implicit head", {}, [200, undefined]],
      ["writeHead", { "x-length": Buffer.byteLength(TEXT) }, [201, '"v1"']],
    ])("codes both ways on node:http, with %s", async (_head, asked, statusAndTag) => {
      const headers = { te: "gzip", connection: "te", "transfer-encoding": "gzip, chunked", ...asked };
      const post = request(await startEcho(host, "http"), { method: "POST", headers, agent: false });
      const [response] = await once(post.end(gzipSync(TEXT)), "response");
      expect(response.headers["transfer-encoding"]).toBe("gzip, chunked");
      expect([response.statusCode, response.headers.etag]).toEqual(statusAndTag);
      expect(String(gunzipSync(await buffer(response))) === TEXT).toBe(true);
    });

    if ([deno, bun].includes(host)) {
      it("refuses node:http2 at once", () =>
        expect(startEcho(host, "http2")).rejects.toThrow(
          /this runtime's node:http2 lacks .*: use wrapStreams/,
        ));
      return;
    }

    it("codes both ways on node:http2", async () => {
      const session = connect(await startEcho(host, "http2"));
      await once(session, "remoteSettings");
      expect((await text(session.request({ ":method": "POST" }).end(TEXT))) === TEXT).toBe(true);
      const { sent, received } = linkOf(session);
      expect([sent.codings, received.codings]).toEqual([["zstd"], ["zstd"]]);
      session.destroy();
    });
  });
}

describeWith(workerd.needs, "attach in workerd", () => {
  it("refuses node:http at once", async () => {
    expect(await workerd.run(inject("project").folder, "programs/worker-attach.js", {})).toBe(
      "UNSUPPORTED_RUNTIME",
    );
  });
});
