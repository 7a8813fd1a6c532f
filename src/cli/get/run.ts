import { mkdir } from "node:fs/promises";
import { STATUS_CODES } from "node:http";
import { unescape as percentDecode } from "node:querystring";
import { MAX_DELAY } from "../../coding/timer.js";
import { contentLength } from "../../http/fields.js";
import { codingOptions, readNamedFile, trustedCertificates } from "../flag-options.js";
import type { CodingFlags } from "../flags.js";
import { type Body, cleanUpOnExit, hasFreeTerminal, isWriteError, writeBody } from "../output.js";
import { CLEAR_LINE, showProgress } from "../progress.js";
import { failure, formatBytes, formatSaving, printable } from "../terminal.js";
import { acceptHeaders, contentCodingsOf, decodeContent } from "./content-encoding.js";
import { overHttp1 } from "./over-http1.js";
import { overHttp2 } from "./over-http2.js";
import { PushSaver } from "./pushes.js";
import { isSuccess, listCodings, type Query, type Reply } from "./reply.js";

export interface GetFlags extends CodingFlags {
  output?: string;
  verbose?: boolean;
  "http1.1"?: boolean;
  compressed?: boolean;
  deltaFrom?: string;
  header?: Record<string, string>;
  ca?: string;
  push?: string;
  /** In milliseconds. */
  timeout: number;
}

type Log = (line: string) => void;

function queryOf(given: URL, flags: GetFlags, dictionary: Buffer | undefined): Query {
  // The password moves to a field, so that no message shows it.
  const url = new URL(given.origin + given.pathname + given.search);
  const user = Buffer.from(percentDecode(`${given.username}:${given.password}`)).toString("base64");
  return {
    url,
    headers: {
      "user-agent": "hopzip",
      ...((given.username || given.password) && { authorization: `Basic ${user}` }),
      ...(flags.compressed && acceptHeaders(dictionary)),
      ...flags.header,
    },
    // A server with hopzip would rather use the hop.
    coding: codingOptions(flags.compressed ? { codings: [], ...flags } : flags),
    ca: trustedCertificates(flags.ca),
    timeout: flags.timeout > MAX_DELAY ? 0 : flags.timeout,
  };
}

async function fetchReply(
  query: Query,
  flags: GetFlags,
  saver: PushSaver | undefined,
  log: Log,
): Promise<Reply> {
  if (flags["http1.1"]) return overHttp1(query);
  const reply = await overHttp2(query, saver?.onPush);
  if (!reply) log("* no HTTP/2 there: trying HTTP/1.1");
  return reply ?? overHttp1(query);
}

function logHead({ protocol, status, headers, negotiation }: Reply, log: Log): void {
  log(`* ${negotiation}`);
  log(`< ${protocol} ${status}`);
  for (const [name, values] of Object.entries(headers)) {
    if (!name.startsWith(":")) for (const value of [values].flat()) log(`< ${name}: ${value}`);
  }
}

/** The same reply, with its Content-Encoding taken off. */
function decoded(reply: Reply, dictionary: Buffer | undefined): Reply {
  const codings = contentCodingsOf(reply.headers["content-encoding"]);
  if (codings.length === 0 || reply.status === 204) return reply;
  const content = decodeContent(reply.body, codings, dictionary);
  let bodyBytes = 0;
  async function* counted(): Body {
    for await (const chunk of content) {
      bodyBytes += chunk.length;
      yield chunk;
    }
  }
  return {
    ...reply,
    headers: { ...reply.headers, "content-length": undefined },
    body: counted(),
    usage: () => ({ codings, bodyBytes, codedBytes: reply.usage().codedBytes }),
  };
}

function summary(reply: Reply, milliseconds: number): string {
  const { codings, bodyBytes, codedBytes } = reply.usage();
  const sizes = `${formatBytes(bodyBytes)} came as ${formatBytes(codedBytes)} on the wire`;
  const saving = formatSaving(bodyBytes, codedBytes);
  return `* coding: ${listCodings(codings)}; ${sizes}, ${saving} saved, in ${Math.round(milliseconds)} ms`;
}

function checkStatus(url: URL, { status, headers }: Reply): void {
  if (isSuccess(status)) return;
  const { location } = headers;
  const target =
    location && URL.canParse(location, url.href) ? `, pointing to ${new URL(location, url)}` : "";
  throw new Error(`the server answered ${status} ${STATUS_CODES[status] ?? ""}`.trimEnd() + target);
}

async function receive(reply: Reply, url: URL, output: string | undefined): Promise<void> {
  const measure = () => {
    const { bodyBytes, codedBytes } = reply.usage();
    return {
      done: bodyBytes,
      total: contentLength(reply.headers),
      detail: `${formatBytes(codedBytes)} on the wire`,
    };
  };
  const stopProgress = hasFreeTerminal(output) ? showProgress(measure) : undefined;
  try {
    await writeBody(reply.body, output);
  } catch (error) {
    throw failure(
      isWriteError(error) ? `cannot write ${output ?? "the body"}` : `the transfer of ${url} broke off`,
      error,
    );
  } finally {
    stopProgress?.();
  }
}

export async function get(given: URL, flags: GetFlags): Promise<void> {
  const dictionary = readNamedFile("--delta-from", flags.deltaFrom);
  const query = queryOf(given, flags, dictionary);
  const log: Log = (line) => {
    if (flags.verbose) process.stderr.write(`${process.stderr.isTTY ? CLEAR_LINE : ""}${printable(line)}\n`);
  };
  let saver: PushSaver | undefined;
  if (flags.push !== undefined) {
    await mkdir(flags.push, { recursive: true }).catch((error) => {
      throw failure(`cannot save pushes in ${flags.push}`, error);
    });
    saver = new PushSaver(flags.push, (line) => log(`* ${line}`));
  }
  cleanUpOnExit();

  const started = performance.now();
  let reply: Reply;
  try {
    reply = await fetchReply(query, flags, saver, log);
    logHead(reply, log);
    checkStatus(query.url, reply);
    if (flags.compressed) reply = decoded(reply, dictionary);
  } catch (error) {
    throw failure(`cannot get ${query.url}`, error);
  }
  await receive(reply, query.url, flags.output);
  await saver?.finish();
  log(summary(reply, performance.now() - started));
  await reply.close();
}
