export const BROTLI_STAGE = memory.data(16);
