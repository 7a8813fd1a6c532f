/** Why the decoder stopped. src/codec/brotli/decoder-status.ts gives these their error codes, in the same order. */
export enum Status {
  /** Between steps only; never returned to the host. */
  Proceed = -1,
  NeedsInput,
  Complete,
  /** The host must take the output before there can be more. */
  OutputFull,
  /** The host must lend a range of `needed` bytes, in place of the one that the stream has for this. */
  NeedsHistory,
  NeedsTables,

  BadWindow,
  WindowTooLarge,
  BadBlockHeader,
  BadPadding,
  BadCode,
  BadContextMap,
  BlockOverrun,
  BadDistance,
  BadWord,
  TrailingData,
}
