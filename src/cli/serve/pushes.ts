import type { IncomingHttpHeaders } from "node:http";
import type { PushAsset } from "../../push/asset.js";
import { keyOfAsset, matchesPath, withoutQuery } from "../../push/asset-key.js";
import { parseAssetReport } from "../../push/asset-report.js";
import type { Folder } from "./folder.js";
import { isPage, type StaticFile } from "./static-file.js";

/** One `--push ASSET[=PATTERN;...]`, as URL paths. */
export interface PushRule {
  readonly path: string;
  readonly match: readonly string[];
}

/** Opens the file anew, since most assets that are looked at are never pushed. */
async function* contentOf(folder: Folder, path: string, etag: string): AsyncGenerator<Buffer> {
  const file = await folder.find(path);
  if (typeof file !== "object") throw new Error("the file went after it was promised");
  try {
    if (file.headers.etag !== etag) throw new Error("the file changed after it was promised");
    yield* file.read();
  } finally {
    await file.close();
  }
}

/** The asset as it is now, or `undefined` if no such file is served. */
export async function loadAsset(folder: Folder, rule: PushRule): Promise<PushAsset | undefined> {
  const path = withoutQuery(rule.path);
  const file = await folder.find(path).catch(() => undefined);
  if (typeof file !== "object") return undefined;
  await file.close();
  const headers = { ...file.headers, "content-length": file.size };
  return { ...rule, headers, body: () => contentOf(folder, path, headers.etag) };
}

/** The assets to offer with a file. Only HTML pages bring new ones, but any file brings news of those reported. */
export async function assetsFor(
  folder: Folder,
  rules: readonly PushRule[],
  { path, headers, file }: { path: string; headers: IncomingHttpHeaders; file: StaticFile },
): Promise<PushAsset[]> {
  const reported = isPage(file.headers["content-type"])
    ? undefined
    : parseAssetReport(headers["push-assets"]?.toString());
  const due = rules.filter(
    (rule) => matchesPath(rule.match, path) && (reported?.has(keyOfAsset(rule)) ?? true),
  );
  const assets = await Promise.all(due.map((rule) => loadAsset(folder, rule)));
  return assets.filter((asset) => asset !== undefined);
}
