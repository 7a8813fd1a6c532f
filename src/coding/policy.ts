import { checkLevel } from "../codec/checks.js";
import { HopzipError } from "../codec/errors.js";
import { contentLength, type Fields, hasContentEncoding, hasCredentials } from "../http/fields.js";
import { type Coding, MAX_CODINGS, nameOf, WINDOW_UNIT } from "./codings.js";
import type { Body, Exchange } from "./exchange.js";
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
  /** A plan whose encoder is far smaller, for a stream of small writes and for when memory is short. */
  readonly lighter?: Plan | undefined;
}

/**
 * Decides how to code a body, or why to send it plain. `available` is the overlap with the peer, in the peer's
 * order. Throws what the user's policy throws, and INVALID_OPTION for a bad answer.
 */
export function planBody(config: PolicyConfig, body: Body, available: readonly Coding[]): Plan | PlainReason {
  if (available.length === 0) return "not-accepted";
  if (mustHideLength(config, body)) return "credentials";

  const fields = body.response ?? body.request;
  const length = body.length ?? contentLength(fields);
  const objection = objectionTo(fields, length, config.minLength);
  const worthCoding = objection === undefined;
  const answer =
    config.policy?.({
      ...body,
      length,
      credentialed: isCredentialed(body),
      worthCoding,
      available: available.map(nameOf),
    }) ?? worthCoding;
  if (answer === false) return objection ?? "policy";
  if (answer === true) return planFavourite(available, config.level);

  checkChoice(answer);
  const level = answer.level == null ? config.level : checkLevel(answer.level);
  const codings = answer.codings?.map((name) => available.find((coding) => coding.name === name));
  if (!codings?.every((coding) => coding !== undefined)) return planFavourite(available, level);
  return { codings, level: level ?? (codings[0] as Coding).level };
}

function planFavourite(available: readonly Coding[], level: number | undefined): Plan {
  const favourite = available[0] as Coding;
  // A dictionary is there for small writes.
  const isHeavy = favourite.window > WINDOW_UNIT && favourite.dictionary === undefined;
  const light = isHeavy ? available.find(({ window }) => window === WINDOW_UNIT) : undefined;
  return {
    codings: [favourite],
    level: level ?? favourite.level,
    lighter: light && planFavourite([light], level),
  };
}

/** The rule on secrets, which comes before any policy. */
export function mustHideLength(config: PolicyConfig, body: Body): boolean {
  return body.secure && !config.codeCredentialed && isCredentialed(body);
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
