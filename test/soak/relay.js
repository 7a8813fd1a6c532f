// A loopback relay that damages what passes through it, when it is told to.
import { once } from "node:events";
import net from "node:net";
import { BEGIN, ENCODED_DATA, PREFACE, SHARED_DATA } from "../h2/wire.js";
import { count } from "./probe.js";

const HEADER_LENGTH = 9;
/** The line end after a chunk's size, and gzip's magic. */
const FIRST_CODED_CHUNK = Buffer.from("0d0a1f8b08", "hex");

/**
 * A frame that begins or empties a shared context is just as valid with another slot. A flip there is no fault that a
 * receiver could see, and would leave it with a context that the sender does not know of.
 */
const namesAnySlot = (header) =>
  header[3] === SHARED_DATA && (header[4] & BEGIN || header.readUInt32BE(5) === 0);

/** Returns a function that takes each read, and calls back with the coded bytes in it. It holds nothing back. */
function codedFramesFinder(skip, onCoded) {
  const header = Buffer.alloc(HEADER_LENGTH);
  let filled = 0;
  let payloadLeft = skip;
  return (bytes) => {
    for (let at = 0; at < bytes.length; ) {
      if (payloadLeft > 0) {
        const end = Math.min(at + payloadLeft, bytes.length);
        const start = at + (payloadLeft === header.readUIntBE(0, 3) && namesAnySlot(header) ? 1 : 0);
        if ([ENCODED_DATA, SHARED_DATA].includes(header[3]) && start < end)
          onCoded(bytes.subarray(start, end));
        payloadLeft -= end - at;
        at = end;
      } else {
        header[filled++] = bytes[at++];
        if (filled === HEADER_LENGTH) [payloadLeft, filled] = [header.readUIntBE(0, 3), 0];
      }
    }
  };
}

/** The same for HTTP/1.1, where it finds the first chunk of a gzip body. */
const codedChunksFinder = (_skip, onCoded) => (bytes) => {
  const at = bytes.indexOf(FIRST_CODED_CHUNK);
  const size = at > 0 && /\n([\da-f]+)$/i.exec(bytes.latin1Slice(Math.max(0, at - 10), at));
  if (size) onCoded(bytes.subarray(at + 2, at + 2 + Number.parseInt(size[1], 16)));
};

/** `target` gives the port to forward to, or nothing while it is down. Each unit in `due` is one fault to come. */
export async function startRelay(protocol, target, random) {
  const due = { flips: 0, cuts: 0 };
  const makeFinder = protocol === "h2" ? codedFramesFinder : codedChunksFinder;

  function flip(coded) {
    // Not always the next one, which would favour the first frame of a read.
    if (due.flips === 0 || !random.chance(0.3)) return;
    due.flips--;
    coded[random.int(coded.length)] ^= 1 + random.int(255);
    count(`injected: bytes flipped in coded ${protocol === "h2" ? "frames" : "HTTP/1.1 chunks"}`);
  }

  function cut(from, to, bytes) {
    due.cuts--;
    const isReset = random.chance(0.5) && !to.connecting;
    count(`injected: sockets cut by ${isReset ? "RST" : "FIN"}`);
    to.write(bytes.subarray(0, random.int(bytes.length)));
    if (isReset) to.resetAndDestroy();
    from.destroy();
  }

  function forward(from, to, skip) {
    const findCoded = makeFinder(skip, flip);
    from.on("data", (bytes) => {
      if (!to.writable) return;
      if (due.cuts > 0) return cut(from, to, bytes);
      findCoded(bytes);
      if (!to.write(bytes)) from.pause();
    });
    to.on("drain", () => from.resume());
    from.on("error", () => {}).on("close", () => to.destroySoon());
  }

  const server = net.createServer({ noDelay: true }, (near) => {
    const port = target();
    if (!port) return near.destroy();
    const far = net.connect({ host: "127.0.0.1", port, noDelay: true });
    forward(near, far, PREFACE.length);
    forward(far, near, 0);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { port: server.address().port, due };
}
