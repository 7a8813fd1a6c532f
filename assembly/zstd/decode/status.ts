/** Why the decoder stopped. src/codec/zstd/decoder-status.ts gives these their error codes, in the same order. */
export enum Status {
  /** Between steps only; never returned to the host. */
  Proceed = -1,
  /** The next part of the frame is not all there. None of it was taken. */
  NeedsInput,
  /** The output that was asked for is there. */
  OutputFull,
  /** A block waits in the scratch memory. The host must enlarge the range, and call again at once. */
  NeedsMemory,
  /** A block waits in the scratch memory. The host must take the output, and call again at once. */
  NeedsDraining,

  NotZstd,
  ReservedFlag,
  NoChecksum,
  WindowTooLarge,
  DictionaryMissing,
  DictionaryMismatch,
  ReservedBlockType,
  BlockTooLarge,
  BadLiterals,
  BadHuffmanCode,
  HuffmanCodeTooLong,
  BadTable,
  TableCutShort,
  BadSequences,
  OffsetBeyondWindow,
  OffsetBeforeStart,
  Checksum,
  Length,
  TrailingData,
}
