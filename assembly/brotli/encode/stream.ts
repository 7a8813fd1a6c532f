// The memory of one stream: its fields, and then its hash chains and its history, if it is equipped with them.
// All else is scratch that every stream shares, since calls never overlap.

@unmanaged
export class BrotliStream {
  /** The last four distances, latest first, as the decoder has them. */
  distances: v128;
  /** Output that does not fill a byte yet. */
  bits: u32;
  bitCount: u32;
  /** The farthest that the declared window lets a match reach. */
  reach: u32;
  /** The input so far, up to `reach`. A longer distance means a word of the dictionary, whatever history is left. */
  seen: u32;
  /** The context of the next literal. It outlives the history. */
  lastTwoBytes: u16;
  /** What a literal has cost of late, in quarters of a bit. */
  literalCost: u32;

  // What follows is set when the stream is equipped.
  hashedBytes: u32;
  /** The most candidates to try for a better match, beyond the first. Up to 1, the quick parser does that. */
  probes: u32;
  /** The fewest literals that a word of the dictionary must start with. 0 turns the dictionary off. */
  wordLiterals: u32;
  /** How many steps go by before the dictionary is tried again, since it did not pay. */
  wordPause: u32;
  /** In the last step. */
  hasLongMatches: bool;
  hasContexts: bool;
  /** There are 2^headsLog chains. */
  headsLog: u32;
  heads: usize;
  /** Selects a position's place in the ring of links. */
  linkMask: u32;
  links: usize;
  history: usize;
  /** Where the next input goes. */
  historyEnd: usize;
  historyLimit: usize;
  /** The first byte that the chains have not seen. */
  indexed: usize;
  /** Added to an address in the history, gives its position. */
  bias: u32;
}

export const FIELDS_SIZE: u32 = (offsetof<BrotliStream>() + 63) & ~63;
/** Vector loads run this far past either end of the history. What they find there never reaches the output. */
export const READ_MARGIN: u32 = 64;
