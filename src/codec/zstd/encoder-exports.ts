/** The typed twin of assembly/zstd/encode/index.ts. */
export interface ZstdEncoderFunctions {
  zstdEncoderSize(tableLog: number, capacity: number): number;
  zstdBegin(streamPtr: number, window: number, contentSize: number): void;
  zstdMove(fromPtr: number, toPtr: number): void;
  zstdEquip(
    streamPtr: number,
    parser: number,
    hashedBytes: number,
    rowLog: number,
    effort: number,
    tableLog: number,
    capacity: number,
  ): void;
  zstdReadDictionary(streamPtr: number, length: number, staged: number): number;
  zstdClearTable(streamPtr: number, first: number, count: number): void;
  zstdIndex(streamPtr: number, length: number, stride: number): void;
  zstdInherit(streamPtr: number, preparedPtr: number, length: number): void;
  zstdMakeRoom(streamPtr: number, length: number): number;
  zstdEncode(streamPtr: number, length: number, isFinal: number, written: number): number;
  zstdLimitSequences(streamPtr: number, limit: number): void;
  zstdTaken(): number;
  zstdIsStaged(keptPtr: number, length: number): number;
}

export type ZstdEncoderConstant = `ZSTD_${"CODED" | "CODED_SIZE" | "STAGE" | "ONCE" | "ONCE_SIZE"}`;
