import { Transform } from "node:stream";

export const SLICE_LENGTH = 64 << 10;

/** One write of many megabytes would use up Node's `maxSessionMemory`, and the session would refuse new fields. */
export function* slices(content: string | Uint8Array): Generator<Uint8Array> {
  const bytes = typeof content === "string" ? Buffer.from(content) : content;
  for (let at = 0; at < bytes.length; at += SLICE_LENGTH) yield bytes.subarray(at, at + SLICE_LENGTH);
}

/** The same for a stream, whose chunks may be of any size. */
export function createSlicer(): Transform {
  return new Transform({
    readableObjectMode: true,
    readableHighWaterMark: 1,
    transform(chunk: Buffer, _encoding, done) {
      for (const slice of slices(chunk)) this.push(slice);
      done();
    },
  });
}
