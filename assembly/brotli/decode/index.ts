export const BROTLI_DECODER_INPUT = memory.data(16);
