import { Command, InvalidArgumentError } from "commander";
import { addCodingAndBrowserFlags, addTlsFlags, EVERYDAY } from "./flags.js";
import type { PushRule } from "./serve/pushes.js";
import type { ServeFlags } from "./serve/run.js";
import { parseDuration, wholeNumber } from "./values.js";

/** Node takes an empty host, as from an unset shell variable, for every address of the machine. */
function parseHost(text: string): string {
  const host = text.trim().replace(/^\[(.*)\]$/, "$1");
  if (host === "") throw new InvalidArgumentError("Give an address, such as 127.0.0.1, or 0.0.0.0 for all.");
  return host;
}

/** In seconds. To `parseDuration`, 0 and "never" mean no limit, but here they mean no lifetime. */
function parseLifetime(text: string): number {
  const milliseconds = parseDuration(text);
  return milliseconds === Infinity ? 0 : Math.ceil(milliseconds / 1000);
}

/** Takes a path as a file name or as it stands in a URL, with or without its first slash. */
function toUrlPath(text: string): string {
  const encoded = encodeURI(text.trim().replace(/^(?:\.?\/)*/, "/"));
  return encoded.replace(/%25([0-9a-f]{2})/gi, "%$1").replaceAll("#", "%23");
}

function addPushRule(text: string, rules: PushRule[] = []): PushRule[] {
  const [, asset = "", list = "*"] = /^([^=]*)(?:=(.*))?$/s.exec(text) ?? [];
  const patterns = list
    .split(";")
    .map((pattern) => pattern.trim())
    .filter(Boolean);
  if (asset === "" || patterns.length === 0 || patterns.some((pattern) => /\*./.test(pattern))) {
    throw new InvalidArgumentError("Give ASSET or ASSET=PATTERN;..., with * only at the end of a pattern.");
  }
  const path = toUrlPath(asset);
  const earlier = rules.find((rule) => rule.path === path);
  const match = [
    ...(earlier?.match ?? []),
    ...patterns.map((each) => (each === "*" ? each : toUrlPath(each))),
  ];
  return [...rules.filter((rule) => rule !== earlier), { path, match }];
}

const EXAMPLES = `
Examples:
  hopzip serve public
  hopzip serve public --host 0.0.0.0 --port 8443 --cert cert.pem --key key.pem
  hopzip serve dist --deltas .hopzip --max-age 1y
  hopzip serve public --push /app.css --push '/docs.js=/docs/*;/help.html'`;

export function serveCommand(): Command {
  const command = new Command("serve")
    .summary("serve a folder's files")
    .description(
      "Serve a folder's files over HTTP/2 and HTTP/1.1 on one port, compressed for clients with hopzip or TE.",
    )
    .argument("<dir>", "the folder; dotfiles and links that lead out of it are not served")
    .optionsGroup(EVERYDAY)
    .option("-p, --port <number>", "the port; 0 takes a free one", wholeNumber(0, 65535), 8080)
    .option("--host <host>", "the address to listen on", parseHost, "127.0.0.1")
    .option(
      "--max-age <time>",
      "how long browsers may keep a file, unless it is HTML (default: 0)",
      parseLifetime,
    );
  return addCodingAndBrowserFlags(addTlsFlags(command))
    .optionsGroup("Other flags:")
    .option(
      "--push <asset[=pattern;...]>",
      "push a file with the HTML pages that match; repeatable",
      addPushRule,
    )
    .option("--send-timeout <time>", "cut a download that has stalled; 0 never (default: 60s)", parseDuration)
    .addHelpText("after", EXAMPLES)
    .action(async (dir: string, flags: ServeFlags) => (await import("./serve/run.js")).serve(dir, flags));
}
