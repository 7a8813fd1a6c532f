// All that `hopzip bench codec` measures.
import { drawChart } from "./chart.js";
import { benchCodec, type CodecResult, codecTables } from "./codec.js";
import type { Level } from "./codecs.js";
import { benchFootprint, footprintTable } from "./footprint.js";
import { brotliLineup, gzipLineup, zstdLineup } from "./lineups.js";
import { benchMessages, messagesTables } from "./messages.js";
import type { Context, Sample, Table } from "./report.js";
import { QUICK_SENDERS } from "./senders.js";
import { benchStreams, streamsTables } from "./streams.js";

/** Enough to draw a line, with the hop's default among them. */
const CHART_LEVELS: readonly Level[] = [1, 2, 3, 4, 5, 6, 9];
/** Files whose lines are messages. */
const LINES = /\.(log|jsonl|ndjson)$/i;

export async function benchCodecSuite(
  samples: readonly Sample[],
  context: Context,
  drawsChart: boolean,
): Promise<{ results: object; tables: Table[]; svg: string }> {
  const lineups = [await gzipLineup(), await zstdLineup(), brotliLineup()];
  const formats: Record<string, CodecResult[]> = {};
  const tables: Table[] = [];
  for (const lineup of lineups) {
    const results = await benchCodec(
      drawsChart ? { ...lineup, levels: CHART_LEVELS } : lineup,
      samples,
      context,
    );
    formats[lineup.format] = results;
    tables.push(...codecTables(lineup, results));
  }
  const logs = samples.filter(({ name }) => LINES.test(name));
  const lines = await benchMessages(logs, context, QUICK_SENDERS);
  const streams = await benchStreams(
    lineups.map(({ format }) => format),
    samples,
    context,
  );
  const footprint = await benchFootprint(context);
  return {
    results: { codec: formats.gzip, zstd: formats.zstd, brotli: formats.brotli, lines, streams, footprint },
    tables: [...tables, ...messagesTables(lines), ...streamsTables(streams), footprintTable(footprint)],
    svg: drawChart(formats),
  };
}
