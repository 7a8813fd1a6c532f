/** The typed twin of assembly/brotli/encode/index.ts. */
export type BrotliEncoderFunctions = object;

export type BrotliEncoderConstant = "BROTLI_STAGE";
