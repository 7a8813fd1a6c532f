// Loads hopzip with `import` and with `require`, in the order given, and uses the two together.
const assert = require("node:assert/strict");
const { once } = require("node:events");
const { createServer } = require("node:http2");
const { text } = require("node:stream/consumers");

async function load(way, entries) {
  const loaded = {};
  for (const entry of entries) loaded[entry] = way === "require" ? require(entry) : await import(entry);
  if (way === "require") {
    const compression = loaded["hopzip/compression"];
    loaded["hopzip/compression"] = { default: compression, filter: compression.filter };
  }
  return loaded;
}

module.exports = async function useBothWays(ways, entries) {
  const one = await load(ways[0], entries);
  const other = await load(ways[1], entries);
  for (const entry of entries) {
    assert.deepEqual(Object.keys(one[entry]).sort(), Object.keys(other[entry]).sort());
    for (const [name, value] of Object.entries(one[entry])) assert.equal(other[entry][name], value, name);
  }

  // The entries also share one codec among themselves.
  assert.equal(one["hopzip/compression"].default, other["hopzip/node"].compression);
  one.hopzip.setCodecMemoryLimit(2 ** 26);
  assert.equal(other.hopzip.codecMemory().limit, 2 ** 26);
  const isOurs = (error) => error instanceof one.hopzip.HopzipError;
  assert.throws(() => other["hopzip/node"].createCompressStream({ level: 99 }), isOurs);
  assert.throws(() => other["hopzip/fetch"].withCompression(() => {}, { level: 99 }), isOurs);

  const page = "<p>Hello from both ways.</p>\n".repeat(100);
  const options = { codings: [one.hopzip.dictionaryCoding(Buffer.from(page))] };
  const server = createServer((_request, response) => response.end(page));
  await once(one["hopzip/node"].attach(server, options).listen(0, "127.0.0.1"), "listening");
  const session = other["hopzip/node"].connect(`http://127.0.0.1:${server.address().port}`, options);
  try {
    assert.equal(await text(session.request()), page);
    assert.ok(one["hopzip/node"].linkOf(session).received.codedBytes < 100);
  } finally {
    session.close();
    server.close();
  }
};

if (require.main === module) {
  module.exports(process.argv.slice(2, 4), process.argv.slice(4)).then(() => console.log("one copy"));
}
