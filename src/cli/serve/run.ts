import { checkAsset } from "../../push/asset.js";
import { compressionOptions, tlsOptions } from "../flag-options.js";
import type { BrowserFlags, TlsFlags } from "../flags.js";
import { failure, printable } from "../terminal.js";
import { Folder } from "./folder.js";
import { fileHandler } from "./handler.js";
import { loadAsset, type PushRule } from "./pushes.js";
import { createListener } from "./server.js";

export interface ServeFlags extends BrowserFlags, TlsFlags {
  port: number;
  host: string;
  push?: PushRule[];
  /** In milliseconds. */
  sendTimeout?: number;
  /** In seconds. */
  maxAge?: number;
}

/** How long the transfers under way may take to finish after a signal. */
const GRACE_MS = 10_000;

/** As nginx has it. */
const DEFAULT_SEND_TIMEOUT = 60_000;

export async function serve(dir: string, flags: ServeFlags): Promise<void> {
  const { host, port, push: rules = [], sendTimeout = DEFAULT_SEND_TIMEOUT } = flags;
  if (flags.deltas !== undefined && !flags.maxAge) {
    throw new Error(
      "--deltas needs --max-age, such as 1y: browsers take deltas only from files that they may keep",
    );
  }
  const folder = await Folder.open(dir, flags.maxAge ?? 0).catch((error) => {
    throw failure(`cannot serve ${dir}`, error);
  });
  for (const rule of rules) {
    const asset = await loadAsset(folder, rule);
    if (!asset) throw new Error(`cannot push ${rule.path}: no such file is served from ${dir}`);
    checkAsset(asset);
  }
  const listener = createListener(fileHandler(folder, rules, sendTimeout), {
    ...compressionOptions(flags),
    sendTimeout,
    tls: tlsOptions(flags),
  });
  const origin = await listener.listen(port, host).catch((error) => {
    throw failure(`cannot listen on ${host}:${port}`, error);
  });

  const stop = () => {
    // A second signal gets the default action, which ends the process at once.
    process.off("SIGINT", stop).off("SIGTERM", stop);
    listener.close(GRACE_MS);
  };
  process.on("SIGINT", stop).on("SIGTERM", stop);
  console.log(`Serving ${printable(dir)} at ${origin}`);
}
