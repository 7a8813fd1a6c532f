/**
 * Marks the condition of an `if` as seldom true, so that the engine moves that branch, and the saving of registers
 * for it, out of the hot path. scripts/branch-hints.js replaces each call with a branch hint.
 */
export declare function unlikely(condition: u32): bool;
