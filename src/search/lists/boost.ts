import { parseMoment } from '../../common/dates.js';
import type { ValueObject } from '../../common/json.js';
import type { Match } from '../../store/documents/chunk-record.js';
import { HIT_KEYS, liftExactMatches, rankMatches } from '../ranking.js';
import type { Boost } from './fields.js';
import { listNumbers, listScalars, type MetadataById } from './values.js';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;

/** The matches by their raised scores. An exact code or title still comes first. */
export function boostMatches(
  matches: Match[],
  boosts: Boost[],
  metadata: MetadataById,
  warn: (reason: string) => void,
): Match[] {
  if (boosts.length === 0) return matches;
  const gains = new Map<string, number>();
  for (const boost of boosts) {
    const { column, halfLifeDays, weight } = boost;
    const values = new Map<string, number>();
    for (const [id, row] of metadata) {
      const found = halfLifeDays ? listTimes(row, column) : listNumbers(row, column);
      if (found.length > 0)
        values.set(
          id,
          found.reduce((a, b) => Math.max(a, b)),
        );
    }
    if (values.size === 0 && [...metadata.values()].some((row) => listScalars(row, column).length > 0))
      warn(`boost: "${column}" holds no ${halfLifeDays ? 'dates' : 'numbers; for dates, give halfLifeDays'}`);
    const toShare = createCurve(boost, [...values.values()]);
    for (const [id, value] of values) gains.set(id, (gains.get(id) ?? 0) + weight * toShare(value));
  }
  const raised = matches.map((match) => ({
    ...match,
    score: match.score + Math.abs(match.score) * (gains.get(match.document) ?? 0),
  }));
  return liftExactMatches(rankMatches(raised, HIT_KEYS.all));
}

/** From a value to its share of the boost, between 0 and 1. */
function createCurve({ halfLifeDays, origin, pivot }: Boost, values: number[]): (value: number) => number {
  if (halfLifeDays) {
    // A clock that moved between two pages would reorder them.
    const now = toMilliseconds(origin ?? '') ?? Math.ceil(Date.now() / HOUR_MS) * HOUR_MS;
    return (time) => 0.5 ** (Math.max(0, now - time) / DAY_MS / halfLifeDays);
  }
  const positive = Float64Array.from(values.filter((value) => value > 0)).sort();
  const half = pivot ?? positive[positive.length >> 1] ?? 1;
  return (value) => (value > 0 ? value / (value + half) : 0);
}

function listTimes(row: ValueObject, column: string): number[] {
  return listScalars(row, column).flatMap((one) => toMilliseconds(String(one)) ?? []);
}

function toMilliseconds(text: string): number | undefined {
  const moment = parseMoment(text);
  return moment && Number(moment.nanos / 1_000_000n);
}
