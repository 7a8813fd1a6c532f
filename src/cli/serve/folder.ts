import { realpath, stat } from "node:fs/promises";
import { isAbsolute, join, relative } from "node:path";
import { EntityTags } from "./entity-tags.js";
import { StaticFile } from "./static-file.js";

const ABSENT = new Set(["ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP"]);

/** True for a dotfile, for anything in a dot folder, and for a way up. */
function hasDotPart(path: string): boolean {
  return /(?:^|[/\\])\./.test(path);
}

/** What a served folder shows of itself. */
export class Folder {
  readonly #tags = new EntityTags();

  private constructor(
    readonly root: string,
    readonly maxAge: number,
  ) {}

  /** `maxAge` is the seconds for which browsers may keep a file. */
  static async open(path: string, maxAge = 0): Promise<Folder> {
    const root = await realpath(path);
    if (!(await stat(root)).isDirectory()) throw new Error("not a directory");
    return new Folder(root, maxAge);
  }

  /** Looks up a URL's path, without its query. Throws URIError if that is malformed. Close the file after use. */
  async find(urlPath: string): Promise<StaticFile | "folder" | undefined> {
    const name = decodeURIComponent(urlPath) + (urlPath.endsWith("/") ? "index.html" : "");
    if (name.includes("\0")) throw new URIError("a path cannot hold NUL");
    if (hasDotPart(name)) return undefined;
    try {
      const location = await realpath(join(this.root, name));
      const inside = relative(this.root, location);
      if (hasDotPart(inside) || isAbsolute(inside)) return undefined;
      const stats = await stat(location);
      if (stats.isDirectory() && !urlPath.endsWith("/")) return "folder";
      // Opening a pipe or a device could block for ever.
      if (!stats.isFile()) return undefined;
      return await StaticFile.open(name, location, this.#tags, this.maxAge);
    } catch (error) {
      if (ABSENT.has((error as NodeJS.ErrnoException).code ?? "")) return undefined;
      throw error;
    }
  }
}
