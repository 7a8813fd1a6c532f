import { createHash } from "node:crypto";
import type { BigIntStats } from "node:fs";
import { realpath, stat } from "node:fs/promises";
import { isAbsolute, join, relative, sep } from "node:path";
import { contentTypeOf } from "../media-type.js";

/** A regular file that may be served. */
export interface StaticFile {
  /** Where it really is: no part of this path is a link. */
  readonly location: string;
  readonly size: number;
  readonly headers: Readonly<Record<"content-type" | "etag" | "last-modified" | "cache-control", string>>;
}

const ABSENT = new Set(["ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP"]);

/** True for a dotfile, for anything in a dot folder, and for a way up. */
function hasDotPart(path: string): boolean {
  return /(?:^|[/\\])\./.test(path);
}

/**
 * Strong: it names these very bytes. The change time is in it because an edit can keep the size and put the
 * modification time back, and it is hashed so as not to publish the inode.
 */
function entityTag({ ino, size, mtimeNs, ctimeNs }: BigIntStats): string {
  return `"${createHash("sha256").update([ino, size, mtimeNs, ctimeNs].join()).digest("base64url").slice(0, 16)}"`;
}

/** What a served folder shows of itself. */
export class Folder {
  private constructor(readonly root: string) {}

  static async open(path: string): Promise<Folder> {
    const root = await realpath(path);
    if (!(await stat(root)).isDirectory()) throw new Error("not a directory");
    return new Folder(root);
  }

  /** Looks up a URL's path, without its query. Throws URIError if that is malformed. */
  async find(urlPath: string): Promise<StaticFile | "folder" | undefined> {
    const name = decodeURIComponent(urlPath) + (urlPath.endsWith("/") ? "index.html" : "");
    if (name.includes("\0")) throw new URIError("a path cannot hold NUL");
    if (hasDotPart(name)) return undefined;
    try {
      const location = await realpath(join(this.root, name));
      const inside = relative(this.root, location);
      if (hasDotPart(inside) || isAbsolute(inside)) return undefined;
      const stats = await stat(location, { bigint: true });
      if (stats.isDirectory() && !urlPath.endsWith("/")) return "folder";
      // Opening a pipe or a device could block for ever.
      if (!stats.isFile()) return undefined;
      const headers = {
        "content-type": await contentTypeOf(name, location),
        etag: entityTag(stats),
        "last-modified": stats.mtime.toUTCString(),
        "cache-control": "public, max-age=0",
      };
      return { location, size: Number(stats.size), headers };
    } catch (error) {
      if (ABSENT.has((error as NodeJS.ErrnoException).code ?? "")) return undefined;
      throw error;
    }
  }

  /** The file's own URL path, with no link in it. */
  urlPathOf(file: StaticFile): string {
    return `/${relative(this.root, file.location).split(sep).map(encodeURIComponent).join("/")}`;
  }
}
