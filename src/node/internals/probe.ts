import { warn } from "../../codec/warning.js";

/**
 * Returns a function that says whether a set of hooks works on this Node. `test` runs at its first call, so start-up
 * pays nothing. If the test fails or throws, one warning says what is lost.
 */
export function probe(hooks: string, consequence: string, test: () => boolean): () => boolean {
  let works: boolean | undefined;
  return () => {
    if (works !== undefined) return works;
    try {
      works = test();
    } catch {
      works = false;
    }
    if (!works)
      warn("HOPZIP_UNSUPPORTED_RUNTIME", `hopzip cannot use ${hooks} in this runtime, so ${consequence}`);
    return works;
  };
}
