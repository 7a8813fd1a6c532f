import { checkLevel } from "../codec/checks.js";
import { HopzipError } from "../codec/errors.js";
import { type Coding, MAX_CODINGS, nameOf } from "./codings.js";
import type { Body, Exchange } from "./exchange.js";
import { contentLength, type Fields, hasContentEncoding, hasCredentials } from "./fields.js";
import { isCompressibleType } from "./media-types.js";
import type { PlainReason } from "./report.js";

/** What a {@link Policy} is told. */
export interface PolicyInput extends Body {
  /** Whether the exchange carries credentials, or its headers cannot be seen. */
  readonly credentialed: boolean;
  /** The names of the codings that both peers have, the receiver's favourite first. Never empty. */
  readonly available: readonly string[];
  /** Whether the default policy would code this body. */
  readonly worthCoding: boolean;
}

export interface PolicyChoice {
  /** One to four names, in the order applied. If the peer lacks one, its favourite coding is used alone. */
  readonly codings?: readonly string[];
  readonly level?: number;
}

/**
 * Answers `false` to send a body plain, `true` or a choice to code it, `undefined` to leave it to the default.
 *
 * @example
 * const policy = ({ request, worthCoding }) =>
 *   worthCoding && request?.[":path"] === "/export" ? { level: 9 } : undefined;
 */
export type Policy = (body: PolicyInput) => PolicyChoice | boolean | undefined;

/** The options that decide how a body is coded, checked. */
export interface PolicyConfig {
  /** Without one, each coding has its own. */
  readonly level: number | undefined;
  readonly minLength: number;
  readonly codeCredentialed: boolean;
  readonly policy: Policy | undefined;
}

/** How one body is coded: its layers in the order applied. */
export interface Plan {
  readonly codings: readonly Coding[];
  readonly level: number;
}

/**
 * Decides how to code a body, or why to send it plain. `available` is the overlap with the peer, in the peer's
 * order. Throws what the user's policy throws, and INVALID_OPTION for a bad answer.
 */
export function planBody(config: PolicyConfig, body: Body, available: readonly Coding[]): Plan | PlainReason {
  const favourite = available[0];
  if (favourite === undefined) return "not-accepted";
  const credentialed = isCredentialed(body);
  if (credentialed && body.secure && !config.codeCredentialed) return "credentials";

  const fields = body.response ?? body.request;
  const length = body.length ?? contentLength(fields);
  const objection = objectionTo(fields, length, config.minLength);
  const worthCoding = objection === undefined;
  const answer =
    config.policy?.({ ...body, length, credentialed, worthCoding, available: available.map(nameOf) }) ??
    worthCoding;
  if (answer === false) return objection ?? "policy";
  if (answer === true) return { codings: [favourite], level: config.level ?? favourite.level };

  checkChoice(answer);
  const stack = answer.codings?.map((name) => available.find((coding) => coding.name === name));
  const codings = stack?.every((coding) => coding !== undefined) ? stack : [favourite];
  return { codings, level: checkLevel(answer.level ?? config.level ?? codings[0]?.level) };
}

/** The default policy, secrets aside. It has nothing against a body that is worth coding. */
export function objectionTo(
  fields: Fields | undefined,
  length: number | undefined,
  minLength: number,
): PlainReason | undefined {
  if (hasContentEncoding(fields)) return "already-coded";
  if (length !== undefined && length < minLength) return "too-small";
  return isCompressibleType(fields?.["content-type"]?.toString()) ? undefined : "media-type";
}

function isCredentialed({ request, response, parent }: Exchange): boolean {
  if (request === undefined || hasCredentials(request) || hasCredentials(response)) return true;
  return parent !== undefined && isCredentialed(parent);
}

function checkChoice(choice: PolicyChoice): void {
  if (typeof choice !== "object" || Array.isArray(choice) || "then" in choice) {
    throw new HopzipError(
      "INVALID_OPTION",
      "a policy must answer at once with a boolean, undefined or { codings, level }",
    );
  }
  const { codings } = choice;
  if (codings === undefined) return;
  const areNames = Array.isArray(codings) && codings.every((name) => typeof name === "string");
  if (!areNames || codings.length < 1 || codings.length > MAX_CODINGS) {
    throw new HopzipError("INVALID_OPTION", `a policy's codings must be 1 to ${MAX_CODINGS} names`);
  }
}
