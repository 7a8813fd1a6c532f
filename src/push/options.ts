import type { OutgoingHttpHeaders } from "node:http2";
import { checkLimit } from "../codec/checks.js";
import { HopzipError } from "../codec/errors.js";
import type { ConnectOptions } from "../node/http2/index.js";
import type { PushCallback } from "./decision.js";
import { checkTransferOptions, type TransferOptions } from "./transfer.js";

/** Options of a client, which each request may set otherwise. */
export interface SharedOptions extends TransferOptions {
  /** Decides on each promise. Without it, every push is denied. */
  onPush?: PushCallback | undefined;
  /** Paths or names of assets that the server should not push. */
  noPush?: readonly string[] | undefined;
  /** The most bytes in Push-Assets. Assets that do not fit go unreported. Default: 4096. */
  maxReportLength?: number | undefined;
}

export interface PushClientOptions extends SharedOptions {
  /** Past this many unfinished pushes, promises are refused before the callback. Default: 1000. */
  maxOpenPushes?: number | undefined;
  /** As for `connect`: lets small bodies, pushed ones too, share a history. The server needs it as well. */
  share?: ConnectOptions["share"];
  /** The options for `connect` of "hopzip/node": codings, `ca`, `settings` and so on. */
  connect?: ConnectOptions | undefined;
}

export interface PushRequestOptions extends SharedOptions {
  method?: string | undefined;
  headers?: OutgoingHttpHeaders | undefined;
  body?: string | Uint8Array | undefined;
  /** The server's name for this asset, by which the cache finds it after its path has changed. */
  assetName?: string | undefined;
}

/** Half of the 8 KiB that common servers allow a field: about 40 assets with both validators. */
export const DEFAULT_MAX_REPORT_LENGTH = 4096;
export const DEFAULT_MAX_OPEN_PUSHES = 1000;

/** `options` over `inherited`, checked. An option that is `undefined` is inherited too. */
export function inherit<Options extends SharedOptions>(inherited: SharedOptions, options: Options): Options {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const merged = { ...inherited, ...Object.fromEntries(given) } as Options;
  const { onPush, noPush = [], maxReportLength = 0 } = merged;
  if (onPush !== undefined && typeof onPush !== "function") {
    throw new HopzipError("INVALID_OPTION", "onPush must be a function");
  }
  if (!Array.isArray(noPush) || !noPush.every((name) => typeof name === "string")) {
    throw new HopzipError("INVALID_OPTION", "noPush must be an array of paths or names");
  }
  checkLimit("maxReportLength", maxReportLength);
  checkTransferOptions(merged);
  return merged;
}
