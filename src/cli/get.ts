import { validateHeaderName, validateHeaderValue } from "node:http";
import { Command, InvalidArgumentError, Option } from "commander";
import { addReceivingFlags, EVERYDAY } from "./flags.js";
import type { GetFlags } from "./get/run.js";
import { parseDuration } from "./values.js";

function parseUrl(typed: string): URL {
  const text = typed.trim();
  const full = /^[a-z][\w+.-]*:\//i.test(text) ? text : `http://${text}`;
  // URL skips further slashes, and so would take the first part of a bare path for a host.
  if (!/^https?:\/\/[^/\\]/i.test(full) || !URL.canParse(full)) {
    throw new InvalidArgumentError("Give an http or https URL.");
  }
  const url = new URL(full);
  if (url.port === "0") throw new InvalidArgumentError("No server has port 0: give the one that it took.");
  return url;
}

function addHeader(text: string, headers: Record<string, string> = {}): Record<string, string> {
  const [, written = "", value = ""] = /^([^:]*):\s*(.*)$/s.exec(text) ?? [];
  const name = written.toLowerCase();
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value);
  } catch {
    throw new InvalidArgumentError('Give "Name: value".');
  }
  const earlier = Object.hasOwn(headers, name) ? headers[name] + (name === "cookie" ? "; " : ", ") : "";
  return { ...headers, [name]: earlier + value.trimEnd() };
}

const EXAMPLES = `
Examples:
  hopzip get http://127.0.0.1:8080/data.json -o data.json -v
  hopzip get https://localhost:8443/ --ca cert.pem --push assets`;

export function getCommand(): Command {
  const command = new Command("get")
    .summary("fetch a URL")
    .description(
      "Fetch a URL over HTTP/2, or over HTTP/1.1 if the server has only that. Only a whole 2xx body succeeds.",
    )
    .argument("<url>", "an http or https URL", parseUrl)
    .optionsGroup(EVERYDAY)
    .option("-o, --output <file>", "write the body to a file, which appears only once it is whole")
    .option("-v, --verbose", "show the headers, the negotiation and the savings on stderr")
    .option("--http1.1", "use HTTP/1.1 with TE")
    .option(
      "--compressed",
      "ask for a Content-Encoding as a browser does, in place of the hop, and decode it",
    )
    .addOption(
      new Option(
        "--delta-from <file>",
        "the same, and offer this earlier version or site dictionary",
      ).implies({
        compressed: true,
      }),
    )
    .option("-H, --header <header>", 'send "Name: value"; repeatable', addHeader)
    .option("--ca <file>", "also trust this certificate (PEM)")
    .addOption(
      new Option("--push <dir>", "accept the server's pushes and save them there").conflicts("http1.1"),
    )
    .addOption(
      new Option("--timeout <time>", "give up when the server is silent this long; 0 never")
        .argParser(parseDuration)
        .default(300_000, "5m"),
    );
  // A GET has no body, so the flags about sending would do nothing.
  return addReceivingFlags(command)
    .addHelpText("after", EXAMPLES)
    .action(async (url: URL, flags: GetFlags) => (await import("./get/run.js")).get(url, flags));
}
