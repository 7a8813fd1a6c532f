import type { Body } from "../coding/exchange.js";
import { mustHideLength, type Plan, type PolicyConfig, planBody } from "../coding/policy.js";
import type { PlainReason } from "../coding/report.js";
import { contentLength } from "../http/fields.js";
import type { Connection } from "./connection.js";
import { causedBy } from "./errors.js";
import type { OutgoingBody } from "./outgoing-body.js";
import type { Stream } from "./streams.js";

/** Asks the application how a body should go: once a stream, and again between contexts if the codings change. */
export class BodyPlanner {
  readonly #connection: Connection;
  /** With a history to draw on, a body below `minLength` gains the most. */
  readonly #forShared: PolicyConfig;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#forShared = connection.shareKey ? { ...connection.config, minLength: 0 } : connection.config;
  }

  /** If the application's policy fails, the stream is reset. */
  plan(stream: Stream, body: OutgoingBody, isEnding: boolean): Plan | PlainReason {
    if (body.encoder !== undefined) return body.plan;
    if (stream.sent < body.plainUntil) return "incompressible";
    const { config, negotiation, shareKey } = this.#connection;
    const { sending } = negotiation;
    if (body.plannedFor === sending) return body.plan;
    try {
      const facts = this.#describe(stream, body, isEnding);
      const mayShare = stream.sent === 0 && negotiation.peerShares && !mustHideLength(config, facts);
      body.key = mayShare ? shareKey?.(facts) : undefined;
      body.plan = planBody(body.key === undefined ? config : this.#forShared, facts, sending);
      body.plannedFor = sending;
    } catch (cause) {
      if (stream.isSending)
        this.#connection.reset(stream, causedBy("POLICY_FAILED", "the policy failed", cause));
    }
    // A policy may itself have changed the codings.
    return body.plannedFor === negotiation.sending ? body.plan : "not-accepted";
  }

  #describe(stream: Stream, body: OutgoingBody, isEnding: boolean): Body {
    const { host } = this.#connection;
    const { request, response, parent, length } = host.exchange?.(stream.id) ?? {};
    if (stream.sent === 0) body.length = isEnding ? body.pendingLength : length;
    body.length ??= contentLength(response ?? request);
    body.facts = { request, response, parent, secure: host.secure ?? true, length: body.length };
    return body.facts;
  }
}
