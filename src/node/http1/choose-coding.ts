import type { OutgoingMessage } from "node:http";
import { BodyCompressor } from "../../body/encoder.js";
import { ifRoom } from "../../coding/coders.js";
import type { Coding } from "../../coding/codings.js";
import type { Body } from "../../coding/exchange.js";
import { planBody } from "../../coding/policy.js";
import { type PlainReason, reportBody } from "../../coding/report.js";
import { formatTransferEncoding } from "../../h1/transfer-codings.js";
import { parseList } from "../../http/list.js";
import type { Http1Config } from "./options.js";
import type { Pace } from "./recode-body.js";
import { type Count, startTransfer } from "./transfer.js";

export interface TransferChoice {
  readonly encoder: BodyCompressor;
  readonly count: Count;
  readonly changes: { readonly "Transfer-Encoding": string };
}

/** Asks the policy for a message's transfer codings, and reports the outcome. A policy that throws fails this one message. */
export function chooseCoding(
  message: OutgoingMessage,
  config: Http1Config,
  body: Body,
  available: readonly Coding[],
  pace: Pace,
): TransferChoice | undefined {
  if (message.destroyed) return undefined;
  const leavePlain = (reason: PlainReason): undefined =>
    void reportBody(config, "transfer-encoding", body, reason);
  // An application that names a transfer coding of its own has applied it too.
  const ownCodings = parseList((body.response ?? body.request)?.["transfer-encoding"]);
  if (ownCodings.some((name) => name !== "chunked")) return leavePlain("already-coded");
  try {
    const plan = planBody(config, body, available);
    if (typeof plan === "string") return leavePlain(plan);
    // A stream of small writes may live long, so it gets the plan with the smaller encoder.
    for (const tried of pace === "trickle" && plan.lighter ? [plan.lighter] : [plan, plan.lighter]) {
      const encoder = tried && ifRoom(() => new BodyCompressor(tried, pace === "whole"));
      if (!encoder) continue;
      reportBody(config, "transfer-encoding", body, tried.codings);
      const count = startTransfer(message, tried.codings, config.traffic?.sent);
      return { encoder, count, changes: { "Transfer-Encoding": formatTransferEncoding(tried.codings) } };
    }
    return leavePlain("no-memory");
  } catch (error) {
    message.destroy(error as Error);
    // A response has nobody to hear its error, and a bug in a policy must not go unheard.
    if (body.response) process.emitWarning(error as Error);
    return undefined;
  }
}
