// `import "hopzip/brotli"` adds brotli to a browser's bundle. Every other runtime has it already.
import { brotliEngine } from "./codec/brotli/index.js";
import { addBrotli } from "./codec/formats.js";

addBrotli(brotliEngine);
