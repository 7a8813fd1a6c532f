const [P1, P2, P3, P4, P5] = [
  0x9e3779b185ebca87n,
  0xc2b2ae3d27d4eb4fn,
  0x165667b19e3779f9n,
  0x85ebca77c2b2ae63n,
  0x27d4eb2f165667c5n,
];
const wrap = (value) => BigInt.asUintN(64, value);
const rotate = (value, by) => wrap(value << by) | (wrap(value) >> (64n - by));
const round = (lane, word) => wrap(rotate(lane + word * P2, 31n) * P1);

/** The low 32 bits of a Buffer's XXH64: a zstd frame's checksum. */
export function xxhash64(data) {
  let at = 0;
  let hash = P5;
  if (data.length >= 32) {
    let lanes = [P1 + P2, P2, 0n, -P1];
    for (; at + 32 <= data.length; at += 32)
      lanes = lanes.map((lane, n) => round(lane, data.readBigUInt64LE(at + 8 * n)));
    hash = [1n, 7n, 12n, 18n].reduce((sum, by, n) => sum + rotate(lanes[n], by), 0n);
    for (const lane of lanes) hash = (hash ^ round(0n, lane)) * P1 + P4;
  }
  hash += BigInt(data.length);
  for (; at + 8 <= data.length; at += 8)
    hash = rotate(hash ^ round(0n, data.readBigUInt64LE(at)), 27n) * P1 + P4;
  for (; at + 4 <= data.length; at += 4)
    hash = rotate(hash ^ (BigInt(data.readUInt32LE(at)) * P1), 23n) * P2 + P3;
  for (; at < data.length; at++) hash = rotate(hash ^ (BigInt(data[at]) * P5), 11n) * P1;
  for (const [shift, prime] of [
    [33n, P2],
    [29n, P3],
    [32n, 1n],
  ])
    hash = (wrap(hash) ^ (wrap(hash) >> shift)) * prime;
  return Number(BigInt.asUintN(32, hash));
}
