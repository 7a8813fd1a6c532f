/** What surrounds the deflate blocks. The core's Format enum. */
export const Wrapper = { None: 0, Zlib: 1, Gzip: 2 } as const;
export type Wrapper = (typeof Wrapper)[keyof typeof Wrapper];
