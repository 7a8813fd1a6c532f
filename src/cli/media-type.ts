import { open } from "node:fs/promises";
import { extname } from "node:path";
import { contentType } from "mime-types";

/** Enough for several of the 188-byte packets of MPEG video. */
const SAMPLE_LENGTH = 1024;

/**
 * The Content-Type for a file's name. TypeScript and MPEG video share `.ts` and `.mts`, and both are served in
 * practice, so for those the first bytes at `location` decide.
 */
export async function contentTypeOf(name: string, location: string): Promise<string> {
  if (/\.m?ts$/i.test(name)) return (await isText(location)) ? "text/plain; charset=utf-8" : "video/mp2t";
  return contentType(extname(name)) || "application/octet-stream";
}

async function isText(location: string): Promise<boolean> {
  const file = await open(location);
  const { buffer, bytesRead } = await file.read(Buffer.alloc(SAMPLE_LENGTH)).finally(() => file.close());
  // Control characters, and not UTF-8, are the test: a comment in an old code page leaves a file text.
  return buffer.subarray(0, bytesRead).every((byte) => byte >= 0x20 || (byte >= 0x09 && byte <= 0x0d));
}
