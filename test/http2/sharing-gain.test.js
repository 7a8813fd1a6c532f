// What sharing saves on real messages, each the body of its own request.
import { expect, it } from "vitest";
import { describeWith, readShared } from "../support/needs.js";
import { exchange, startPair } from "./support.js";

describeWith(["../shared"], "sharing", () => {
  it.each([
    ["webhooks", 1585, 0.17],
    ["performances", 320, 0.22],
    ["prizes", 208, 0.5],
  ])("sends %s, of %i bytes each in gzip, in at most %f of that, both ways", async (name, gzipped, share) => {
    const lines = String(readShared("messages", `${name}.jsonl`))
      .trimEnd()
      .split("\n");
    const { server, session, link, links } = await startPair({ share: true }, { share: true });
    server.on("request", async (request, response) => response.end(Buffer.concat(await request.toArray())));
    for (const line of lines) expect(String((await exchange(session, {}, line)).body)).toBe(line);
    for (const { received } of [link, links[0]]) {
      expect(received.codedBytes / lines.length).toBeLessThanOrEqual(share * gzipped);
    }
  });
});
