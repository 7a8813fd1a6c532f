import { HopzipError } from "../codec/errors.js";
import load from "./load.cjs";

/** One copy of undici. */
export interface Undici {
  readonly library: typeof import("undici");
  readonly major: number;
}

/** The undici that the application has installed. Throws UNSUPPORTED_RUNTIME, with the cure, if it cannot work. */
export function installedUndici(): Undici {
  const manifest = load.manifest();
  if (manifest === undefined) throw unusable("undici is not installed");
  const { version, engines } = manifest;
  const major = Number.parseInt(version, 10);
  if (major < 6) throw unusable(`undici ${version} is too old`);
  const oldestNode = /^>= ?([\d.]+)$/.exec(engines.node)?.[1];
  if (oldestNode !== undefined && isNodeBefore(oldestNode)) {
    throw unusable(
      `undici ${version} needs Node ${oldestNode} or later, and this is ${process.versions.node}`,
    );
  }
  return { library: load.library() as Undici["library"], major };
}

function isNodeBefore(version: string): boolean {
  return process.versions.node.localeCompare(version, "en", { numeric: true }) < 0;
}

function unusable(cause: string): HopzipError {
  // The version inside Node's own fetch is sure to run here.
  const fitting = Math.max(6, Number.parseInt(process.versions.undici ?? "6", 10));
  return new HopzipError("UNSUPPORTED_RUNTIME", `${cause}: run "npm install undici@${fitting}"`);
}
