import { once } from "node:events";
import http from "node:http";
import { expect, it } from "vitest";
import { request } from "../../src/node.js";
import { NATIVE_ZSTD, nativeCompress, nativeDecompress } from "../support/native-zstd.js";
import { describeWith } from "../support/needs.js";
import { chunked, listen, sendRaw, text } from "../support/servers.js";
import { get, serve } from "./support.js";

const BODY = text(300_000);

describeWith([NATIVE_ZSTD], "zstd as a transfer coding", () => {
  it.each([3000, BODY.length])("codes a response of %i bytes for a TE that names it", async (length) => {
    const { url } = await serve((_request, response) => response.end(BODY.subarray(0, length)));
    const { headers, body } = await get(url, { TE: "gzip, zstd" });
    expect(headers["transfer-encoding"]).toBe("zstd, chunked");
    expect(nativeDecompress(body).equals(BODY.subarray(0, length))).toBe(true);
  });

  it.each([
    ["whole", 0, /^HTTP\/1.1 200 .*300000$/s],
    ["cut short", 1, /^HTTP\/1.1 400 /],
  ])("reads a request that is %s", async (_name, missing, expected) => {
    const { port } = await serve((incoming, response) =>
      incoming.toArray().then(
        (chunks) => response.end(`${Buffer.concat(chunks).length}`),
        () => {},
      ),
    );
    const coded = nativeCompress(BODY);
    const head =
      "POST / HTTP/1.1\r\nHost: a\r\nConnection: close\r\nTransfer-Encoding: zstd, chunked\r\n\r\n";
    expect(String(await sendRaw(port, head, chunked(coded.subarray(0, coded.length - missing))))).toMatch(
      expected,
    );
  });
});

it.each([
  ["gzip, deflate;q=0.5", BODY, "gzip"],
  ["*, gzip;q=0.1", BODY, "gzip"],
  ["zstd, gzip;q=0.5", BODY, "zstd"],
  ["zstd, gzip;q=0.5", "data: 1\n\n", "gzip"],
  ["zstd", "data: 1\n\n", "zstd"],
])("a stream gets the coding that suits TE and its first write: %s (%#)", async (TE, first, expected) => {
  const { url } = await serve((_request, response) => response.write(first, () => response.end()));
  expect((await get(url, { TE })).headers["transfer-encoding"]).toBe(`${expected}, chunked`);
});

it.each([
  [{}, "gzip"],
  [{ codings: ["zstd", "deflate"] }, "deflate"],
  [{ codings: ["zstd"] }, "zstd"],
  [{ policy: () => ({ codings: ["zstd"] }) }, "zstd"],
])("a request with %j is coded in %s", async (options, expected) => {
  const server = http.createServer();
  const port = await listen(server);
  request({ host: "127.0.0.1", port, method: "POST", codeRequests: true, ...options })
    .on("error", () => {})
    .end(BODY);
  const [{ headers }] = await once(server, "request");
  expect(headers["transfer-encoding"]).toBe(`${expected}, chunked`);
});
