/** The typed twin of assembly/brotli/encode/index.ts. */
export interface BrotliEncoderFunctions {
  brotliEncoderSize(headsLog: number, linksLog: number, capacity: number): number;
  brotliBegin(streamPtr: number, windowLog: number): void;
  brotliMove(fromPtr: number, toPtr: number): void;
  brotliEquip(
    streamPtr: number,
    hashedBytes: number,
    probes: number,
    wordLiterals: number,
    hasContexts: number,
    headsLog: number,
    linksLog: number,
    capacity: number,
  ): void;
  brotliInherit(fromPtr: number, toPtr: number): void;
  brotliMakeRoom(streamPtr: number, length: number): number;
  brotliEncode(streamPtr: number, length: number, flush: number): number;
}

export type BrotliEncoderConstant = `BROTLI_${"STEP" | "ENCODED" | "ONCE" | "ONCE_SIZE"}`;
