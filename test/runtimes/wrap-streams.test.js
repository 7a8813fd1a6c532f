// The example of wrapStreams, over real sockets to a Node server.
import { afterAll, beforeAll, expect, inject, it } from "vitest";
import { describeWith } from "../support/needs.js";
import { deno, nodes, workerd } from "./hosts/index.js";

const { folder } = inject("project");

describeWith([...nodes[0].needs, ...deno.needs, ...workerd.needs], "ENCODED_DATA with a Node peer", () => {
  let server;
  beforeAll(async () => {
    server = await nodes[0].start(folder, "wrap-streams/server.js");
  });
  afterAll(() => server?.stop());

  it.each([
    ["Deno", async (port) => JSON.parse(await deno.exec(folder, "wrap-streams/deno.js", port))],
    ["workerd", (port) => workerd.run(folder, "programs/worker-socket.js", { port: Number(port) })],
  ])("crosses both ways from %s", async (_, exchange) => {
    const { isIntact, sent, received } = await exchange(new URL(server.origin).port);
    expect(isIntact).toBe(true);
    for (const traffic of [sent, received]) {
      expect(traffic).toMatchObject({ codings: ["zstd"], bodyBytes: 11_000, contexts: 0 });
      expect(traffic.wireBytes).toBeLessThan(1000);
    }
  });
});
