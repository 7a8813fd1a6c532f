// The one suite that every runtime runs. A case throws to fail, and is given the origin of ../fixtures.js.
import brotli from "./brotli.js";
import codec from "./codec.js";
import fetchBrotli from "./fetch-brotli.js";
import fetchConditions from "./fetch-conditions.js";
import fetchFetched from "./fetch-fetched.js";
import fetchRequests from "./fetch-requests.js";
import fetchResponses from "./fetch-responses.js";
import fetchZstd from "./fetch-zstd.js";
import webStreams from "./web-streams.js";
import wrapStreams from "./wrap-streams.js";
import zstd from "./zstd.js";

const groups = {
  "the codec": codec,
  zstd,
  brotli,
  "web streams": webStreams,
  wrapStreams,
  "withCompression, on a response,": fetchResponses,
  "withCompression, on conditions and HEAD,": fetchConditions,
  "withCompression, on what a handler fetched,": fetchFetched,
  "withCompression, with zstd,": fetchZstd,
  "withCompression, with brotli,": fetchBrotli,
  "withCompression, on a request,": fetchRequests,
};

export const cases = Object.entries(groups).flatMap(([group, members]) =>
  Object.entries(members).map(([name, run]) => ({ name: `${group} ${name}`, run })),
);

/** Only ends a hang, so that the other cases still report. */
const CASE_TIMEOUT_MS = 30_000;

/** Runs every case, and gives "passed" or the failure by its name. */
export default async function runSuite(input) {
  const results = {};
  for (const { name, run } of cases) {
    let timer;
    const hung = new Promise((_, reject) => {
      timer = setTimeout(() => reject(new Error("timed out")), CASE_TIMEOUT_MS);
    });
    try {
      await Promise.race([run(input), hung]);
      results[name] = "passed";
    } catch (error) {
      results[name] = `${error}\n${error?.stack}`;
    }
    clearTimeout(timer);
  }
  return results;
}
