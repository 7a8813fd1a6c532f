// node broken-hook.js HOOK: breaks that hook, and prints how hopzip fares. See hooks.slow.test.js.
import { once } from "node:events";
import http2 from "node:http2";
import { Duplex } from "node:stream";

const server = http2.createServer();
const nowhere = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
const sample = http2.connect("http://localhost", { createConnection: () => nowhere }).on("error", () => {});
const stream = sample.request().on("error", () => {});
const { getOwnPropertySymbols, getPrototypeOf, defineProperty } = Object;
const jsHandle = getPrototypeOf(sample.socket._handle);
const streamHandle = getPrototypeOf(
  stream[getOwnPropertySymbols(stream).find((key) => key.description === "kHandle")],
);
sample.destroy();
await once(sample, "close");

const fix = (owner, name, value) => defineProperty(owner, name, { get: () => value, set() {} });

function hide(isHidden) {
  Object.getOwnPropertySymbols = (owner) =>
    getOwnPropertySymbols(owner).filter((key) => !isHidden(owner, key.description));
}

/** Node goes on calling its own method, whatever an instance has been given in its place. */
const bypass = (name) => fix(getPrototypeOf(stream), name, stream[name]);

const BREAKS = {
  "member writableBuffer": () => fix(getPrototypeOf(getPrototypeOf(stream)), "writableBuffer", undefined),
  "member isStreamBase": () =>
    server.prependListener("connection", (socket) => fix(socket._handle, "isStreamBase", false)),
  "symbol kHandle of streams": () => hide((owner, name) => name === "kHandle" && "sendTrailers" in owner),
  "behaviour shutdown": () => fix(streamHandle, "shutdown", streamHandle.shutdown),
  "member _tickCallback": () => fix(process, "_tickCallback", undefined),
  "member connectionListener": () => fix(server.listeners("connection")[0], "name", "onConnection"),
  "behaviour onwrite": () => fix(jsHandle, "onwrite", () => 0),
  "behaviour push": () => bypass("push"),
  "behaviour _destroy": () => bypass("_destroy"),
  "behaviour setNoDelay": () => {
    const { connect } = http2;
    http2.connect = (authority, { createConnection }) =>
      connect(authority, { createConnection: () => fix(createConnection(), "setNoDelay", undefined) });
  },
};

const hook = process.argv[2];
const [kind, name] = hook.split(" ");
if (hook in BREAKS) BREAKS[hook]();
else if (kind === "member") fix(jsHandle, name, undefined);
else if (kind === "symbol") hide((_, description) => description === name);

const { attach, connect } = await import("hopzip/node");
try {
  attach(server);
} catch ({ code, message }) {
  console.log(code, message);
  process.exit();
}

await once(server.listen(0, "127.0.0.1"), "listening");
const session = connect(`http://127.0.0.1:${server.address().port}`);
await once(session, "remoteSettings");
const body = "a line of a body\n".repeat(10_000);

const echo = session.request({ ":method": "POST" }).end(body);
const [request, response] = await once(server, "request");
request.pipe(response);
const chunks = [];
await once(
  echo.on("data", (chunk) => chunks.push(chunk)),
  "end",
);

const upload = session.request({ ":method": "POST" });
upload.write(body);
const [cancelled] = await once(server, "request");
await once(cancelled, "data");
upload.close(http2.constants.NGHTTP2_CANCEL);
const ending = await once(cancelled, "end").then(
  () => "ends",
  ({ code }) => `fails with ${code}`,
);
console.log(
  `a ${Buffer.concat(chunks).toString() === body ? "whole" : "wrong"} body arrives, and a cancelled one ${ending}`,
);
process.exit();
