// The same entries, from CommonJS.
import hopzip = require("hopzip");
import node = require("hopzip/node");

node.connect("http://localhost", { codings: [hopzip.dictionaryCoding(new Uint8Array(9))] });
// @ts-expect-error: so this is not `any`.
hopzip.compress(new Uint8Array(1), { format: "brotli" });
