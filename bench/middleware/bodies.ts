// What the server answers to each path. A body that repeats would be served from the cache, and the processor would
// learn its branches, so no two are the same.

const STAMP_LENGTH = 10;

/** The paths "/0" onwards give the pieces as they are. Past the last, they come again with the path's number in them. */
export function bodyAt(pieces: readonly Uint8Array[], serial: number): Buffer {
  const body = Buffer.from(pieces[serial % pieces.length] as Uint8Array);
  if (serial >= pieces.length) body.write(String(serial).padStart(STAMP_LENGTH, "0"));
  return body;
}

/** Up to `count` pieces from all over the file, which overlap only if it is short. */
export function cut(file: Uint8Array, length: number, count: number): Uint8Array[] {
  const stride = Math.max(length / 4, Math.floor((file.length - length) / count));
  const fitting = Math.min(count, Math.floor((file.length - length) / stride) + 1);
  return Array.from({ length: fitting }, (_, n) =>
    Uint8Array.from(file.subarray(n * stride, n * stride + length)),
  );
}
