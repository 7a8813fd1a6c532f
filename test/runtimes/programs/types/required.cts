// The same entries, from CommonJS.
import hopzip = require("hopzip");
import compression = require("hopzip/compression");
import node = require("hopzip/node");

node.connect("http://localhost", { codings: [hopzip.dictionaryCoding(new Uint8Array(9))] });
// @ts-expect-error: so this is not `any`.
hopzip.compress(new Uint8Array(1), { format: "bzip2" });

const filter: compression.CompressionFilter = (request, response) => compression.filter(request, response);
const options: compression.CompressionOptions = { threshold: "1kb", filter };
compression(options);
// @ts-expect-error: nor is this.
compression({ level: "fast" });
