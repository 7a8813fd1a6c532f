// The other implementations of zstd: Node's own, and the C library compiled to WebAssembly.
import zlib from "node:zlib";
import { BASELINE, type Codec, chunkSizeFor, type Level } from "./codecs.js";

/** What Node 22.15 added to node:zlib. The types here are those of Node 20. */
interface NodeZstd {
  zstdCompressSync(data: Uint8Array, options: object): Buffer;
  zstdDecompressSync(data: Uint8Array, options?: object): Buffer;
  createZstdCompress(options: object): zlib.Gzip;
  constants: Record<`ZSTD_${"c_compressionLevel" | "c_checksumFlag" | "e_flush" | "e_end"}`, number>;
}

export const nodeZstd = "zstdCompressSync" in zlib ? (zlib as unknown as NodeZstd) : undefined;
export const NO_NATIVE_ZSTD = "This Node has no zstd to compare with: it came in Node 22.15.";

/** With a checksum, as hopzip writes one. */
export function zstdOptions({ constants }: NodeZstd, level: Level): object {
  return { params: { [constants.ZSTD_c_compressionLevel]: level, [constants.ZSTD_c_checksumFlag]: 1 } };
}

export function nativeZstd(node: NodeZstd): Codec {
  return {
    name: BASELINE,
    compress: (data, level, room) =>
      node.zstdCompressSync(data, {
        ...zstdOptions(node, level),
        ...chunkSizeFor(room),
        pledgedSrcSize: data.length,
      }),
    decompress: (data, room) => node.zstdDecompressSync(data, chunkSizeFor(room)),
  };
}

export async function bokuwebZstd(name: string): Promise<Codec> {
  const port = await import("@bokuweb/zstd-wasm");
  await port.init();
  const [compressor, decompressor] = [port.createCCtx(), port.createDCtx()];
  // Only its calls for dictionaries can reuse a context.
  const none = new Uint8Array(0);
  return {
    name,
    compress: (data, level) => port.compressUsingDict(compressor, data, none, level),
    decompress: (data, room) => port.decompressUsingDict(decompressor, data, none, { defaultHeapSize: room }),
  };
}

export async function hpccZstd(name: string): Promise<Codec> {
  const port = await (await import("@hpcc-js/wasm-zstd")).Zstd.load();
  return {
    name,
    compress: (data, level) => port.compress(data, level),
    decompress: (data) => port.decompress(data),
  };
}
