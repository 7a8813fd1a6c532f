// The middleware alone, in the shape of the `compression` package. It loads neither the hop nor the proxy.
import { compression } from "./node/content/compression.js";
import { lendDiagnostics } from "./node/diagnostics.js";

export type { CompressionFilter, CompressionOptions } from "./node/content/compression.js";

/** The default filter: whether the response has a Content-Type that is known to compress. */
export const filter = compression.filter;

export default compression;

lendDiagnostics();
