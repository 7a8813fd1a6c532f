import type { OutgoingHttpHeaders } from "node:http2";
import { types } from "node:util";
import { HopzipError } from "../codec/errors.js";
import { callback, limit, type OptionsOf, passedOn } from "../codec/option-table.js";
import type { ConnectOptions } from "../node/http2/index.js";
import type { PushCallback } from "./decision.js";
import { TRANSFER_OPTIONS } from "./transfer.js";

/** Options of a client, which each request may set otherwise. */
const SHARED_OPTIONS = {
  ...TRANSFER_OPTIONS,
  /** Decides on each promise. Without it, every push is denied. */
  onPush: callback<PushCallback>(),
  /** Paths or names of assets that the server should not push. */
  noPush: (given: readonly string[] | undefined = []): readonly string[] => {
    if (Array.isArray(given) && given.every((name) => typeof name === "string")) return given;
    throw new HopzipError("INVALID_OPTION", "noPush must be an array of paths or names");
  },
  /** The most bytes in Push-Assets. Assets that do not fit go unreported. Default: 4096. */
  // Half of the 8 KiB that common servers allow a field: about 40 assets with both validators.
  maxReportLength: limit(4096),
};

export const PUSH_CLIENT_OPTIONS = {
  ...SHARED_OPTIONS,
  /** Past this many unfinished pushes, promises are refused before the callback. Default: 1000. */
  maxOpenPushes: limit(1000),
  /** As for `connect`: lets small bodies, pushed ones too, share a history. The server needs it as well. */
  share: passedOn<ConnectOptions["share"]>(),
  /** The options for `connect` of "hopzip/node": codings, `ca`, `settings` and so on. */
  connect: passedOn<ConnectOptions>(),
};

export const PUSH_REQUEST_OPTIONS = {
  ...SHARED_OPTIONS,
  method: (given: string | undefined) => given?.toUpperCase() ?? "GET",
  headers: passedOn<OutgoingHttpHeaders>(),
  body: (given: string | Uint8Array | undefined) => {
    if (given === undefined || typeof given === "string" || types.isUint8Array(given)) return given;
    throw new HopzipError("INVALID_OPTION", "a request's body must be a string or a Uint8Array");
  },
  /** The server's name for this asset, by which the cache finds it after its path has changed. */
  assetName: passedOn<string>(),
};

export interface SharedOptions extends OptionsOf<typeof SHARED_OPTIONS> {}
export interface PushClientOptions extends OptionsOf<typeof PUSH_CLIENT_OPTIONS> {}
export interface PushRequestOptions extends OptionsOf<typeof PUSH_REQUEST_OPTIONS> {}

/** `options` over `inherited`. An option that is `undefined` is inherited too. */
export function inherit<Options extends SharedOptions>(inherited: SharedOptions, options: Options): Options {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return { ...inherited, ...Object.fromEntries(given) } as Options;
}
