import { HopzipError } from "../codec/errors.js";
import { type Coding, MAX_CODINGS, ZSTD } from "../coding/codings.js";
import { canonicalCoding, type FieldValue, parseList, parseWeights } from "../http/list.js";

/** HTTP/1.1 knows codings by registered name, so a private one has no way to be asked for. */
export function isStandard(coding: Coding): boolean {
  return coding.dictionary === undefined;
}

/** The members of a TE field that ask for these codings, ranked by q-value (RFC 9110 section 10.1.4). */
export function offerCodings(accept: readonly Coding[]): string[] {
  return accept
    .filter(isStandard)
    .map(({ name }, rank) => (rank === 0 ? name : `${name};q=${1 / 2 ** rank}`));
}

/** A server cannot say what it decodes, and one that decodes anything decodes gzip. So zstd comes last for a request. */
export function codingsForRequests(ours: readonly Coding[]): Coding[] {
  return ours.filter(isStandard).sort((one, other) => Number(one === ZSTD) - Number(other === ZSTD));
}

/** Those of our codings that a TE field asks for: its favourite first, and ours among equals. */
export function codingsAskedFor(te: FieldValue, ours: readonly Coding[]): Coding[] {
  const weights = parseWeights(te);
  const weightOf = (coding: Coding): number => weights.get(coding.name) ?? 0;
  return ours
    .filter((coding) => isStandard(coding) && weightOf(coding) > 0)
    .sort((one, other) => weightOf(other) - weightOf(one));
}

export function acceptsTrailers(te: FieldValue): boolean {
  return (parseWeights(te).get("trailers") ?? 0) > 0;
}

/** Whether such a response has a body at all (RFC 9112 section 6.3). */
export function responseHasBody(method: string | undefined, status: number): boolean {
  return method !== "HEAD" && status >= 200 && status !== 204 && status !== 304;
}

export function formatTransferEncoding(layers: readonly Coding[]): string {
  return [...layers.map(({ name }) => name), "chunked"].join(", ");
}

/** What decides how a message's body is framed. */
interface Framing {
  readonly kind: "request" | "response";
  /** Such as "1.1". */
  readonly version: string;
  /** Repeated lines are joined with commas. */
  readonly transferEncoding: string;
  readonly hasContentLength: boolean;
}

interface TransferEncoding {
  /** In the order applied, without `chunked`. */
  readonly layers: readonly Coding[];
  /** Only a response may lack it: its body then ends with the connection. */
  readonly chunked: boolean;
}

/** A name alone: neither our codings nor `chunked` define a parameter (RFC 9112 section 7). */
const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

/** Node's parser unchunks a body only if the field ends in this very word, and we must agree with it. */
const ENDS_IN_CHUNKED = /chunked *$/i;

/**
 * Checks a Transfer-Encoding field by RFC 9112 sections 6.1 and 6.3. Throws BAD_FRAMING where two parsers could
 * disagree on the body's end, and UNSUPPORTED_CODING for layers that we will not take off.
 */
export function readTransferEncoding(framing: Framing, accept: readonly Coding[]): TransferEncoding {
  if (framing.version !== "1.1") throw badFraming(`is not defined for HTTP/${framing.version}`);
  if (framing.hasContentLength) throw badFraming("stands beside a Content-Length");

  let names = parseList(framing.transferEncoding);
  const chunked = names.at(-1) === "chunked";
  if (chunked) names.pop();
  if (chunked ? !ENDS_IN_CHUNKED.test(framing.transferEncoding) : framing.kind === "request") {
    throw badFraming("does not end in chunked");
  }
  if (names.includes("chunked")) throw badFraming("has chunked before its end");
  // RFC 2616 had this name for no coding, and old servers still send it.
  if (framing.kind === "response") names = names.filter((name) => name !== "identity");

  const layers = names.map((name) => findCoding(name, accept));
  if (layers.length > MAX_CODINGS) {
    throw new HopzipError("UNSUPPORTED_CODING", `Transfer-Encoding has more than ${MAX_CODINGS} codings`);
  }
  return { layers, chunked };
}

function findCoding(member: string, accept: readonly Coding[]): Coding {
  const name = canonicalCoding(member.split(/[ \t;]/, 1)[0] ?? "");
  if (!TOKEN.test(name)) throw badFraming("is not a list of names");
  const coding = accept.find((candidate) => isStandard(candidate) && candidate.name === name);
  if (coding === undefined) {
    throw new HopzipError("UNSUPPORTED_CODING", `the transfer coding "${name}" is not accepted`);
  }
  if (!TOKEN.test(member)) throw badFraming(`gives ${name} a parameter`);
  return coding;
}

function badFraming(fault: string): HopzipError {
  return new HopzipError("BAD_FRAMING", `Transfer-Encoding ${fault}`);
}
