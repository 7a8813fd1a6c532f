import { lstat, mkdir } from "node:fs/promises";
import { join } from "node:path";
import { withoutQuery } from "../../push/asset-key.js";
import type { PushCallback } from "../../push/decision.js";
import type { Transfer } from "../../push/transfer.js";
import { writeWhole } from "../output.js";
import { failure } from "../terminal.js";

/** A server chooses these names, so none may lead up, hide, be a path of its own, or drive a terminal. */
const PLAIN_NAME = /^(?!\.)[^/\\:\p{Cc}\p{Bidi_Control}]+$/u;

/** The folders and the file name for a promised path, or `undefined` if it has no safe ones. */
function namesOf(path: string): string[] | undefined {
  try {
    const parts = withoutQuery(path).replace(/\/$/, "/index.html").split("/").slice(1);
    const names = parts.map(decodeURIComponent);
    return names.every((name) => PLAIN_NAME.test(name)) ? names : undefined;
  } catch {
    return undefined;
  }
}

/** Accepts pushes, and saves each under its path in one folder. */
export class PushSaver {
  readonly #dir: string;
  readonly #note: (line: string) => void;
  readonly #taken = new Set<string>();
  readonly #saves: Promise<void>[] = [];
  readonly #failures: Error[] = [];

  constructor(dir: string, note: (line: string) => void) {
    this.#dir = dir;
    this.#note = note;
  }

  readonly onPush: PushCallback = (_parent, push) => {
    const names = push.method === "GET" ? namesOf(push.path) : undefined;
    if (!names || this.#taken.has(names.join("/"))) {
      this.#note(`denied the push of ${push.path}`);
      return "deny";
    }
    this.#taken.add(names.join("/"));
    const save = this.#save(push, names).catch((error) => {
      push.cancel();
      this.#failures.push(failure(`cannot save the push of ${push.path}`, error));
    });
    this.#saves.push(save);
    return "accept";
  };

  /** Waits for every save, and then throws if one failed. */
  async finish(): Promise<void> {
    await Promise.all(this.#saves);
    if (this.#failures[0]) throw this.#failures[0];
  }

  async #save(push: Transfer, names: string[]): Promise<void> {
    const { status, body } = await push.response;
    if (status !== 200) {
      push.cancel();
      return this.#note(`dropped the push of ${push.path}: its status is ${status}`);
    }
    let folder = this.#dir;
    for (const name of names.slice(0, -1)) {
      folder = join(folder, name);
      await mkdir(folder, { recursive: true });
      if ((await lstat(folder)).isSymbolicLink()) throw new Error(`${folder} is a symbolic link`);
    }
    // A link at the file's own name is replaced, never written through.
    const path = join(this.#dir, ...names);
    await writeWhole(path, body);
    this.#note(`saved the push of ${push.path} as ${path}`);
  }
}
