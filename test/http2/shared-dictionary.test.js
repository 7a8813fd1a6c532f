import { once } from "node:events";
import { createServer } from "node:http2";
import { expect, it, onTestFinished } from "vitest";
import { dictionaryCoding } from "../../src/index.js";
import { attach, connect, linkOf } from "../../src/node.js";
import { makeRandom } from "../fuzz/random.js";

const BODY_LENGTH = 3500;

it("keeps all of a large dictionary in reach of every shared body, as windows fill", async () => {
  const dictionary = makeRandom(1)
    .bytes(2 ** 20)
    .map((byte) => 97 + (byte % 26));
  const bodyAt = (index) =>
    Buffer.from(dictionary.subarray((index * 99_991) % 10 ** 6).subarray(0, BODY_LENGTH));
  const options = { codings: [dictionaryCoding(dictionary, { format: "zstd" })], share: true };
  const server = createServer(({ url }, response) => response.end(bodyAt(Number(url.slice(1)))));
  await once(attach(server, options).listen(0, "127.0.0.1"), "listening");
  const session = connect(`http://127.0.0.1:${server.address().port}`, options);
  onTestFinished(() => {
    session.destroy();
    server.close();
  });

  const { received } = linkOf(session);
  const sizes = [];
  for (let index = 0; index < 330; index++) {
    const before = received.codedBytes;
    const body = Buffer.concat(await session.request({ ":path": `/${index}` }).toArray());
    expect(body.equals(bodyAt(index))).toBe(true);
    sizes.push(received.codedBytes - before);
  }
  expect(Math.min(...sizes)).toBeGreaterThan(0);
  expect(Math.max(...sizes)).toBeLessThan(100);
});
