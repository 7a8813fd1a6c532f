// A block's literals section (RFC 8878, 3.1.1.3.1): raw, one byte repeated, or with the held or a new Huffman code.
import { findCodeLengths } from "../../deflate/huffman";
import { clearWords, getWord, setWord } from "../../words";
import { LiteralsKind, MAX_HUFFMAN_BITS } from "../format";
import { WEIGHTS } from "../weights";
import { Codebook, costsOf, countsOf, endReview, Held } from "./codebook";
import { entropy, symbolsIn, totalCost, UNCODABLE } from "./costs";
import { putHuffmanStream, putHuffmanStreams } from "./huffman-streams";
import { buildHuffmanTable, putWeights } from "./huffman-table";
import { isOneByteRepeated, poolLiterals } from "./literal-counts";
import { copyVectors } from "./sequences";

/** Fewer never pay for a description. */
const MIN_FOR_NEW_CODE: u32 = 48;
/** More need a longer header, which has no form with one stream. */
const MAX_FOR_ONE_STREAM: u32 = 1023;
/** In bits. Real data hardly ever has a shorter one. */
const SHORTEST_DESCRIPTION: f32 = 120;
/** About how many literals the pooled counts stand for. */
const POOL_MEMORY: u32 = 8192;

const TRIAL_COUNTS = memory.data(1024, 16);

/** Makes a code for the pooled counts, and adopts it if it takes fewer bits than `toBeat`. Returns its description's end, or 0. */
function tryNewCode(output: usize, book: Codebook, toBeat: f32, isAlone: bool): usize {
  const counts = countsOf(book, 256);
  let symbols = symbolsIn(counts, 256);
  if (entropy(counts, symbols, book.total) + SHORTEST_DESCRIPTION >= toBeat) return 0;

  let basis = counts;
  if (!isAlone) {
    // Later blocks will bring bytes that have not occurred yet: most likely ASCII.
    basis = TRIAL_COUNTS;
    symbols = max(symbols, 128);
    for (let symbol: u32 = 0; symbol < symbols; symbol++) {
      setWord(basis, symbol, (getWord(counts, symbol) << 1) + 1);
    }
  }
  clearWords(WEIGHTS, 64);
  findCodeLengths(basis, symbols, MAX_HUFFMAN_BITS, WEIGHTS);
  let longest: u32 = 0;
  let bits: u32 = 0;
  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const length = <u32>load<u8>(symbol, WEIGHTS);
    longest = max(longest, length);
    bits += length * getWord(counts, symbol);
  }
  for (let symbol: u32 = 0; symbol < symbols; symbol += 16) {
    const lengths = v128.load(symbol, WEIGHTS);
    const weights = i8x16.sub(i8x16.splat(<i8>(longest + 1)), lengths);
    v128.store(symbol, v128.andnot(weights, i8x16.eq(lengths, i8x16.splat(0))), WEIGHTS);
  }
  const end = putWeights(output, symbols);
  if (!end || <f32>(bits + ((<u32>(end - output)) << 3)) >= toBeat) return 0;
  buildHuffmanTable(book, symbols, longest);
  book.held = Held.Own;
  book.isChanged = true;
  return end;
}

function putPlainHeader(output: usize, kind: LiteralsKind, count: u32): usize {
  const size = 1 + u32(count >= 32) + u32(count >= 4096);
  store<u32>(output, kind | (size === 1 ? count << 3 : (count << 4) | ((size << 3) - 12)));
  return output + size;
}

/** Returns the section's end, or 0 if the literals do better raw. */
function putCoded(output: usize, book: Codebook, start: usize, count: u32, isAlone: bool): usize {
  const sizeFormat: u32 = count <= MAX_FOR_ONE_STREAM ? 0 : 2 + u32(count >= 16384);
  const sizeBits = max(sizeFormat, 1) * 4 + 6;
  const body = output + ((sizeBits + 2) >> 2);
  // A longer header, and a mark at the end of each stream.
  const overhead: f32 = sizeFormat ? 80 : 16;
  const costs = costsOf(book, 256);
  const heldBits = poolLiterals(book, start, count, isAlone);

  let streams: usize = 0;
  if (book.total >= MIN_FOR_NEW_CODE && (isAlone || book.untilReview <= 0)) {
    const pooledBits = book.held ? totalCost(countsOf(book, 256), costs, 256) : UNCODABLE;
    // Raw literals decode faster, so a code must save a little more than nothing.
    const rawBits = <f32>book.total * 7.95 - overhead;
    streams = tryNewCode(body, book, min(pooledBits, rawBits), isAlone);
    endReview(book, 256, POOL_MEMORY);
  }
  const kind = streams ? LiteralsKind.Compressed : LiteralsKind.Treeless;
  if (!streams) {
    if (heldBits + overhead >= <f32>(count << 3)) return 0;
    streams = body;
  }
  const table = changetype<usize>(book);
  const end = sizeFormat
    ? putHuffmanStreams(streams, table, start, start + count)
    : putHuffmanStream(streams, table, start, start + count);
  const size = <u32>(end - body);
  if (size >> sizeBits) {
    // Only a code that was made for later blocks can outgrow the field.
    book.held = Held.Nothing;
    return 0;
  }
  const fields = <u64>(kind | (sizeFormat << 2) | (count << 4)) | ((<u64>size) << (sizeBits + 4));
  store<u64>(output, (load<u64>(body) << (sizeBits * 2 + 4)) | fields);
  return end;
}

/** Returns the section's end. */
export function putLiterals(output: usize, book: Codebook, start: usize, count: u32, isAlone: bool): usize {
  if (count > 1) {
    if (isOneByteRepeated(start, count)) {
      output = putPlainHeader(output, LiteralsKind.Rle, count);
      store<u8>(output, load<u8>(start));
      return output + 1;
    }
    const end = putCoded(output, book, start, count, isAlone);
    if (end) return end;
  }
  output = putPlainHeader(output, LiteralsKind.Raw, count);
  copyVectors(output, start, count);
  return output + count;
}
