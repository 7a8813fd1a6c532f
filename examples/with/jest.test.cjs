// Run: npx jest
const { once } = require("node:events");
const { createServer } = require("node:http2");
const { text } = require("node:stream/consumers");
const { attach, connect, linkOf } = require("hopzip/node");

test("a response crosses the hop compressed", async () => {
  const page = "<p>Hello</p>\n".repeat(1000);
  const server = attach(createServer((_request, response) => response.end(page)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const session = connect(`http://127.0.0.1:${server.address().port}`);
  try {
    expect(await text(session.request())).toBe(page);
    expect(linkOf(session).received.codedBytes).toBeLessThan(page.length / 10);
  } finally {
    session.close();
    server.close();
  }
});
