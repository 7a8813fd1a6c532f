import {
  CompressionStream,
  Compressor,
  codecMemory,
  compress,
  DecompressionStream,
  Decompressor,
  decompress,
} from "hopzip";
import {
  bytesOf,
  equal,
  failure,
  join,
  noise,
  PAGE,
  readAll,
  sameBytes,
  split,
  streamOf,
  TEXT,
  textOf,
} from "./support.js";

const ZSTD = { format: "zstd" };
/** PAGE, as `zstd -19` writes it. */
const NATIVE_FRAME = Uint8Array.from(
  atob(
    "KLUv/QRovQ8A9ipUGJApGQ6L1j6Urw3PzNOJlDLJJNNLf9cKcFYASQBMAJQgHWPE2OCLsdWCpqppqNWZfv5KL/2IW5WoyS1t" +
      "dvPKR9ENYlGHl57SCl806wzaLFlyHEnlU3kel8rpCpcEsKBwYJCAMBQwUDAQcHAAwRBghGEAgUFBEv6ltfw1+/WKuE3RsxP8" +
      "9thJjhI/gqTcGHkwLtKFyFm11Kgh3rTCvZRNOuHcshcl19rxyd7SVfwo2mVieFif9DkLK0yK4ET5aCX1IHKVT1G+qUUqsTbS" +
      "iq0psmeI6jJDr5iTtCN02ZiK6EHuvMTLSZs/ovsa005TLZn5jHykF5mPxVMNiTFROvSEs5U3/Lju3vQie/5k0YNDXhw8KW1Q" +
      "yFeVJutTBmlLWZKNkuTGciSJyBr9kzSWTc74KPlROlLGk0aPtY8xeh47ch05btzIUVV5L6qaa+psvaQLgOyoEBjPdo3NwJNC" +
      "pQMRJAiBX3h6HOE3WGiBARsasMBCCwzY0IAFFloA7BBD1k7jLwWzZc0N0bZO0VHZp0J2qXNh1K6pNFr6KZgta26ItnWKjso+" +
      "FbJLnQujds1YiHXjiFo4IqsR6HQck52jkOHIWxxHXSAs4ahCHEsfuzEMF4NxYhguBuPEMFwMxokdTIjB2Q9+KhRVVUUoAIQA" +
      "gG+BQFZpoKUiBtGi",
  ),
  (letter) => letter.charCodeAt(0),
);

export default {
  "reads what the zstd command wrote, whole and byte by byte"() {
    equal(textOf(decompress(NATIVE_FRAME, ZSTD)), PAGE);
    const decompressor = new Decompressor(ZSTD);
    equal(textOf(join(split(NATIVE_FRAME, 1).flatMap((byte) => [...decompressor.write(byte)]))), PAGE);
    equal([...decompressor.finish()], []);
  },

  "reads back every level"() {
    const data = join([bytesOf(TEXT), noise(20_000), new Uint8Array(70_000)]);
    for (let level = 0; level <= 9; level++)
      sameBytes(decompress(compress(data, { ...ZSTD, level }), ZSTD), data);
  },

  "flushes with a dictionary, and gives its memory back"() {
    const { used } = codecMemory();
    const options = { ...ZSTD, dictionary: bytesOf(PAGE) };
    const [compressor, decompressor] = [new Compressor(options), new Decompressor(options)];
    for (const piece of split(bytesOf(TEXT), 9000))
      sameBytes(join([...decompressor.write(compressor.flush(piece))]), piece);
    equal([...decompressor.finish(compressor.finish())], []);
    equal(codecMemory().used, used);
  },

  async "runs through the web streams"() {
    const coded = streamOf(split(bytesOf(TEXT), 5000)).pipeThrough(new CompressionStream("zstd"));
    equal(textOf(await readAll(coded.pipeThrough(new DecompressionStream("zstd")))), TEXT);
  },

  async "refuses a damaged or a cut frame by its code"() {
    const damaged = NATIVE_FRAME.slice();
    damaged[damaged.length - 1] ^= 1;
    equal((await failure(() => decompress(damaged, ZSTD))).code, "CHECKSUM_MISMATCH");
    equal((await failure(() => decompress(NATIVE_FRAME.subarray(0, -1), ZSTD))).code, "TRUNCATED");
  },
};
