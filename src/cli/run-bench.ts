import { readFile, writeFile } from "node:fs/promises";
import { basename } from "node:path";
import { benchCodecSuite } from "../../bench/codec-suite.js";
import { benchHttp2, http2Tables } from "../../bench/http2/index.js";
import { benchMessages, messagesTables } from "../../bench/messages.js";
import { benchMiddleware, middlewareTables } from "../../bench/middleware/index.js";
import { benchProxy, proxyTables } from "../../bench/proxy/index.js";
import { type Context, describeMachine, renderTable, type Sample, type Table } from "../../bench/report.js";
import { benchRequests, requestsTable } from "../../bench/requests/index.js";
import { defaultSamples } from "../../bench/samples.js";
import { failure, printable } from "./terminal.js";

export interface BenchFlags {
  readonly json?: boolean;
  readonly chart?: string;
  readonly effort: number;
}

interface Outcome {
  readonly results: object;
  readonly tables: readonly Table[];
}

const SUITES = {
  async codec(samples, context, { chart }) {
    const { svg, ...outcome } = await benchCodecSuite(samples, context, chart !== undefined);
    if (chart) await writeChart(chart, svg);
    return outcome;
  },
  async messages(samples, context) {
    const messages = await benchMessages(samples, context);
    return { results: { messages }, tables: messagesTables(messages) };
  },
  async http2(samples, context) {
    const http2 = await benchHttp2(samples, context);
    return { results: { http2 }, tables: http2Tables(http2) };
  },
  async middleware(samples, context) {
    const middleware = await benchMiddleware(samples, context);
    return { results: { middleware }, tables: middlewareTables(middleware) };
  },
  async proxy(samples, context) {
    const proxy = await benchProxy(samples, context);
    return { results: { proxy }, tables: proxyTables(proxy) };
  },
  async requests(samples, context) {
    const requests = await benchRequests(samples, context);
    return { results: { requests }, tables: requests.map(requestsTable) };
  },
} satisfies Record<string, (samples: Sample[], context: Context, flags: BenchFlags) => Promise<Outcome>>;

type Suite = keyof typeof SUITES;

function defaultsFor(suite: Suite): Sample[] {
  const samples = defaultSamples();
  // The proxy's suite cuts its bodies from one large file.
  return suite === "proxy" ? samples.http2.slice(-1) : samples[suite];
}

async function writeChart(path: string, svg: string, flag = "w"): Promise<void> {
  await writeFile(path, svg, { flag }).catch((cause) =>
    Promise.reject(failure(`cannot write ${path}`, cause)),
  );
}

async function readSamples(paths: readonly string[], hint: string): Promise<Sample[]> {
  const samples: Sample[] = [];
  for (const path of new Set(paths)) {
    const doing = `cannot read ${path}${samples.length === 0 ? hint : ""}`;
    const bytes = await readFile(path).catch((cause) => Promise.reject(failure(doing, cause)));
    if (bytes.length === 0) throw new Error(`${path} is empty, so there is nothing to measure`);
    const isNameShared = paths.some((other) => other !== path && basename(other) === basename(path));
    samples.push({ name: printable(isNameShared ? path : basename(path)), bytes });
  }
  return samples;
}

/** On a terminal, one line that is rewritten; elsewhere, a line for each new step. */
function makeProgress(): (doing: string) => void {
  const seen = new Set([""]);
  return (doing) => {
    const { stderr } = process;
    if (stderr.isTTY) stderr.write(`\r\x1b[K${doing.slice(0, stderr.columns - 1)}`);
    else if (!seen.has(doing)) stderr.write(`${doing}\n`);
    seen.add(doing);
  };
}

/** `words` is an optional suite, and then files. */
export async function runBench(words: readonly string[], flags: BenchFlags): Promise<void> {
  const all = Object.keys(SUITES) as Suite[];
  const named = all.find((suite) => suite === words[0]?.toLowerCase());
  if (flags.chart && named && named !== "codec") throw new Error("--chart needs the codec suite");
  const files = await readSamples(
    named ? words.slice(1) : words,
    named ? "" : ` (nor is it one of ${all.join(", ")})`,
  );
  // Finds out now, not after minutes of measuring.
  if (flags.chart) await writeChart(flags.chart, "", "a");

  const context = { effort: flags.effort, progress: makeProgress() };
  const report = { machine: describeMachine() };
  if (!flags.json) console.log(`${report.machine}\n`);
  // Any file will do for the other suites, but not every file is a list of messages.
  const fitting = all.filter((suite) => suite !== "requests" || files.length === 0);
  for (const suite of named ? [named] : fitting) {
    const samples = files.length > 0 ? files : defaultsFor(suite);
    const { results, tables } = await SUITES[suite](samples, context, flags).finally(() =>
      context.progress(""),
    );
    Object.assign(report, results);
    if (!flags.json) console.log(tables.map(renderTable).join("\n"));
  }
  if (flags.json) console.log(JSON.stringify(report, null, 2));
}
