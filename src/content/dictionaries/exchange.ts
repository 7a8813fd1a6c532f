// One exchange's part in RFC 9842: what its response offers, and which dictionary its body may use.
import type { NoDeltaReason } from "../../coding/report.js";
import { type FieldEdits, fieldText } from "../../http/fields.js";
import type { Acceptance } from "../accept-encoding.js";
import type { ContentCoding } from "../codings.js";
import { varyEdits } from "../edits.js";
import { pathOf, type RequestFacts, type ResponseFacts } from "../facts.js";
import type { BodyStart, Compressed, Outcome } from "../outcome.js";
import { type Deltas, isForEveryone, type OfferedFile, offeredFile } from "./deltas.js";
import { availableDictionary, isReadable, useAsDictionary } from "./fields.js";
import type { OwnAnswer, SiteDictionary } from "./site-dictionary.js";

export interface Dictionaries {
  readonly deltas: Deltas | undefined;
  readonly siteDictionary: SiteDictionary | undefined;
}

/** A browser prefers a dictionary that names destinations. Beside the site's, which does, a file's must too. */
const FILE_DESTINATIONS = ["script", "style", "worker", "sharedworker", "serviceworker", ""];

export class DictionaryExchange {
  /** The dictionary that the client names. */
  readonly hash: string | undefined;
  /** Why the body is no `dcz`, once {@link compress} has run. */
  noDelta: NoDeltaReason | undefined;
  readonly #dictionaries: Dictionaries;
  readonly #request: RequestFacts;
  readonly #path: string;
  readonly #basePath: string;

  constructor(request: RequestFacts, acceptance: Acceptance, dictionaries: Dictionaries) {
    this.#dictionaries = dictionaries;
    this.#request = request;
    this.#path = pathOf(request);
    // It goes into headers, and a mount such as "/:tenant" lets the client write it.
    this.#basePath = /^(?:\/[\w.~-]+)+$/.test(request.basePath ?? "") ? (request.basePath as string) : "";
    this.hash = acceptance.dcz ? availableDictionary(request.fields) : undefined;
  }

  ownAnswer(acceptance: Acceptance): OwnAnswer | undefined {
    return this.#dictionaries.siteDictionary?.answer(
      this.#request.method,
      this.#path,
      this.#basePath,
      acceptance,
    );
  }

  /** For a response that may be compressed. They are the same for every client, so that a cache can keep them. */
  edits(response: ResponseFacts): FieldEdits {
    const { fields } = response;
    const { siteDictionary } = this.#dictionaries;
    const file = this.#fileOf(response);
    if (typeof file === "string" && !siteDictionary) return {};
    const edits = {
      ...varyEdits(fields, "Accept-Encoding, Available-Dictionary"),
      ...siteDictionary?.linkEdits(fields, this.#basePath),
    };
    if (typeof file !== "string")
      edits["Use-As-Dictionary"] = useAsDictionary(file.pattern, siteDictionary && FILE_DESTINATIONS);
    return edits;
  }

  /** `compressOrdinarily` is for a body that has no delta. It is told the site dictionary's coding, if that may be used. */
  compress(
    response: ResponseFacts,
    body: BodyStart,
    compressOrdinarily: (siteCoding?: ContentCoding) => Outcome,
  ): Outcome {
    const { deltas, siteDictionary } = this.#dictionaries;
    const hash = isReadable(this.#request.fields, response.fields) ? this.hash : undefined;
    const hasSiteDictionary = hash !== undefined && hash === siteDictionary?.hash;
    const wanted = hasSiteDictionary ? undefined : hash;
    const file = this.#fileOf(response);

    const delta = this.#recall(file, wanted, body);
    const outcome =
      typeof delta === "string"
        ? compressOrdinarily(hasSiteDictionary ? siteDictionary?.coding : undefined)
        : delta;
    if (typeof outcome === "string") return outcome;
    if (outcome.coding.name !== "dcz")
      this.noDelta = hasSiteDictionary ? "no-memory" : (delta as NoDeltaReason);
    if (!deltas || typeof file === "string") return outcome;
    const maySave = (): boolean => {
      const fields = response.finalFields?.() ?? response.fields;
      // We have made a `dcz` response private ourselves.
      return isForEveryone(outcome.coding.name === "dcz" ? { ...fields, "cache-control": "public" } : fields);
    };
    return deltas.prepare(file, body, outcome, { wanted, waitUntil: this.#request.waitUntil, maySave });
  }

  #recall(
    file: OfferedFile | NoDeltaReason,
    hash: string | undefined,
    body: BodyStart,
  ): Compressed | NoDeltaReason {
    const { deltas, siteDictionary } = this.#dictionaries;
    // Any body could have used the site's dictionary, so only a file's own obstacles come before the client's.
    if (typeof file === "string" && !(siteDictionary && file === "media-type")) return file;
    if (!hash) return this.hash ? "cross-origin" : "no-dictionary";
    return deltas && typeof file !== "string" ? deltas.recall(file, hash, body) : "unknown-dictionary";
  }

  #fileOf({ status, fields, length }: ResponseFacts): OfferedFile | NoDeltaReason {
    const { method } = this.#request;
    const isFile = (method === "GET" || method === "HEAD") && (status === 200 || status === 304);
    if (!this.#dictionaries.deltas || !isFile) return "media-type";
    return offeredFile(hostOf(this.#request), this.#path, fields, length);
  }
}

/** As frameworks do, it goes by the headers where there are any. */
function hostOf({ url = "", fields }: RequestFacts): string {
  const host =
    fieldText(fields, ":authority") ?? fieldText(fields, "host") ?? /^\w+:\/\/([^/?]*)/.exec(url)?.[1] ?? "";
  return host.toLowerCase();
}
