// XXH64 with seed 0, fed in pieces. A frame's checksum is its low 32 bits.
//
// Four lanes each take eight bytes of every 32-byte stripe. They stay scalar: few processors multiply 64-bit vectors.

// biome-ignore-start lint/correctness/noPrecisionLoss: AssemblyScript has true 64-bit integers
const PRIME_1: u64 = 0x9e3779b185ebca87;
const PRIME_2: u64 = 0xc2b2ae3d27d4eb4f;
const PRIME_3: u64 = 0x165667b19e3779f9;
const PRIME_4: u64 = 0x85ebca77c2b2ae63;
const PRIME_5: u64 = 0x27d4eb2f165667c5;
// biome-ignore-end lint/correctness/noPrecisionLoss: as above

const STRIPE: u32 = 32;
// A state is the four lanes, the length so far, and a stripe that is not yet whole, with room to overshoot.
const LENGTH: u32 = 32;
const PARTIAL: u32 = 40;
export const XXHASH_STATE_SIZE: u32 = PARTIAL + 2 * STRIPE;

/** @inline */
function mixed(lane: u64, word: u64): u64 {
  return rotl<u64>(lane + word * PRIME_2, 31) * PRIME_1;
}

/** @inline */
function copyStripe(to: usize, from: usize): void {
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
}

export function xxhashReset(state: usize): void {
  store<u64>(state, PRIME_1 + PRIME_2);
  store<u64>(state, PRIME_2, 8);
  store<u64>(state, 0, 16);
  store<u64>(state, 0 - PRIME_1, 24);
  store<u64>(state, 0, LENGTH);
}

/** Takes one stripe or more. */
function mixStripes(state: usize, data: usize, end: usize): void {
  let a = load<u64>(state);
  let b = load<u64>(state, 8);
  let c = load<u64>(state, 16);
  let d = load<u64>(state, 24);
  do {
    a = mixed(a, load<u64>(data));
    b = mixed(b, load<u64>(data, 8));
    c = mixed(c, load<u64>(data, 16));
    d = mixed(d, load<u64>(data, 24));
    data += STRIPE;
  } while (data < end);
  store<u64>(state, a);
  store<u64>(state, b, 8);
  store<u64>(state, c, 16);
  store<u64>(state, d, 24);
}

/** Loads up to 32 bytes past the data, which have no effect. */
export function xxhashUpdate(state: usize, data: usize, length: u32): void {
  const held = load<u32>(state, LENGTH) % STRIPE;
  const partial = state + PARTIAL;
  store<u64>(state, load<u64>(state, LENGTH) + length, LENGTH);
  if (held) {
    copyStripe(partial + held, data);
    if (held + length < STRIPE) return;
    mixStripes(state, partial, partial);
    data += STRIPE - held;
    length -= STRIPE - held;
  }
  const end = data + (length & ~(STRIPE - 1));
  if (data < end) mixStripes(state, data, end);
  copyStripe(partial, end);
}

/** The checksum of all that was fed. The state is left as it is. */
export function xxhashDigest(state: usize): u32 {
  const length = load<u64>(state, LENGTH);
  let hash = PRIME_5;
  if (length >= STRIPE) {
    hash = rotl(load<u64>(state), 1) + rotl(load<u64>(state, 8), 7);
    hash += rotl(load<u64>(state, 16), 12) + rotl(load<u64>(state, 24), 18);
    for (let lane = state; lane < state + STRIPE; lane += 8) {
      hash = (hash ^ mixed(0, load<u64>(lane))) * PRIME_1 + PRIME_4;
    }
  }
  hash += length;

  let data = state + PARTIAL;
  const end = data + (<u32>length % STRIPE);
  for (; data + 8 <= end; data += 8) hash = rotl(hash ^ mixed(0, load<u64>(data)), 27) * PRIME_1 + PRIME_4;
  if (data + 4 <= end) {
    hash = rotl(hash ^ (<u64>load<u32>(data) * PRIME_1), 23) * PRIME_2 + PRIME_3;
    data += 4;
  }
  for (; data < end; data++) hash = rotl(hash ^ (<u64>load<u8>(data) * PRIME_5), 11) * PRIME_1;

  hash = (hash ^ (hash >> 33)) * PRIME_2;
  hash = (hash ^ (hash >> 29)) * PRIME_3;
  return <u32>(hash ^ (hash >> 32));
}
