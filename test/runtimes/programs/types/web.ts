// Must compile with the web's types alone, and with Node's alone.
import {
  CompressionStream,
  compress,
  DecompressionStream,
  decompress,
  Hop,
  HopzipError,
  wrapStreams,
} from "hopzip";
import "hopzip/brotli";
import { withCompression } from "hopzip/fetch";

const bytes = decompress(compress(new Uint8Array(1), { level: 1 }));
const body = new Blob([bytes]).stream().pipeThrough(new CompressionStream("gzip", { flushEachWrite: true }));
export const response = new Response(body.pipeThrough(new DecompressionStream("gzip")));
export const code: string = new HopzipError("TRUNCATED", "").code;
export const sending: readonly string[] = new Hop({ role: "client" }).sending;
export const { link } = wrapStreams(new TransformStream<Uint8Array, Uint8Array>(), { role: "server" });

const handler = withCompression((_request, env: { name: string }) => new Response(env.name));
handler(new Request("http://localhost/"), { name: "" });
// @ts-expect-error: the handler's own arguments keep their types.
handler(new Request("http://localhost/"), { name: 1 });
// @ts-expect-error: so this is not `any`.
compress(bytes, { format: "bzip2" });
