// AssemblyScript cannot write WebAssembly's branch hints, so this turns calls of assembly/hints.ts into them.
// They go in a custom section, which an engine without the feature ignores.
import binaryen from "assemblyscript/binaryen";

const IMPORT = /^ \(import "hints" "unlikely" .*\n/m;
/** The optimiser may have turned the branch round. */
const HINTED_BRANCH = /call \$assembly\/hints\/unlikely\s+(i32\.eqz\s+)?(?=if\b|br_if\b)/g;

/** Takes a module's text, and returns its binary. A call that is not a branch's condition fails to assemble. */
export function assembleWithHints(text, keepsNames) {
  const hinted = text
    .replace(IMPORT, "")
    .replace(
      HINTED_BRANCH,
      (_, negation = "") => `${negation}(@metadata.code.branch_hint "\\0${negation ? 1 : 0}") `,
    );
  const module = binaryen.parseText(hinted);
  const { SIMD128, BulkMemory, BulkMemoryOpt, SignExt, NontrappingFPToInt, MutableGlobals } =
    binaryen.Features;
  module.setFeatures(SIMD128 | BulkMemory | BulkMemoryOpt | SignExt | NontrappingFPToInt | MutableGlobals);
  binaryen.setDebugInfo(keepsNames);
  return module.emitBinary();
}
