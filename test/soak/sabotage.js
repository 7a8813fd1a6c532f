// Plants one of each defect that the soak looks for, to prove that it can fail. Load it with NODE_OPTIONS=--import.
import { Duplex } from "node:stream";

const isOrigin = process.argv[1].endsWith("origin.js");
const isRunner = process.argv[1].endsWith("run.js");
const leaked = [];

function closedHop(Hop) {
  const hop = new Hop({ role: "client" });
  hop.close();
  return hop;
}

if (isOrigin || isRunner) {
  const { Compressor, Hop } = await import("hopzip");
  const { linkOf } = await import("hopzip/node");
  const { end } = Duplex.prototype;
  let calls = 0;
  Duplex.prototype.end = function (last, ...rest) {
    if (!this.session || !(last?.length > 1)) return end.call(this, last, ...rest);
    const body = Buffer.from(last);
    if (++calls % 5 === 0) body[0] ^= 1;
    if (isRunner) leaked.push(Buffer.alloc(2 ** 19));
    if (isRunner && calls === 1) leaked.push(new Compressor().write(body));
    if (isRunner && calls <= 20) leaked.push(closedHop(Hop));
    if (isOrigin && calls === 1) linkOf(this).received.contexts++;
    const isShort = calls % 5 === 1 && !this.sentHeaders["content-length"];
    return end.call(this, isShort ? body.subarray(0, -1) : body, ...rest);
  };
}
