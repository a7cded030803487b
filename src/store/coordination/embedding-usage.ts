import { randomUUID } from 'node:crypto';
import type { Store } from '../client/tables.js';

const DAY_MS = 86_400_000;

/** The share of a day's budget that generations which do not serve may use. The rest is for live changes. */
export const BACKGROUND_SHARE = 0.9;

/** What all replicas have asked of the provider. Times are in milliseconds, by the store's clock. */
export interface Usage {
  /** Whole days since 1970, in UTC. */
  day: number;
  /** That day's tokens. */
  spent: number;
  /** Requests in flight: the most that each can cost, and what it counts as if it is not settled in time. */
  holds: { id: string; most: number; estimate: number; until: number }[];
  /** When the limits for a minute let the next request go. */
  requestsFreeAt: number;
  tokensFreeAt: number;
}

interface UsageReading {
  usage: Usage;
  now: number;
  revision: string | undefined;
}

/** Brought up to date: a new day starts at zero, and a request whose replica died counts as spent. */
export async function readUsage({ db, tables }: Store): Promise<UsageReading> {
  const [[record], now] = await db.query<[{ usage: Usage; revision: string }[], number]>(
    `SELECT * FROM ${tables.pipeline}:usage; time::millis(time::now())`,
  );
  const today = Math.floor(now / DAY_MS);
  const { day = today, spent = 0, holds = [], requestsFreeAt = 0, tokensFreeAt = 0 } = record?.usage ?? {};
  const lost = holds.filter(({ until }) => until <= now).reduce((sum, { estimate }) => sum + estimate, 0);
  const usage = {
    day: today,
    spent: day === today ? spent + lost : 0,
    holds: holds.filter(({ until }) => until > now),
    requestsFreeAt,
    tokensFreeAt,
  };
  return { usage, now, revision: record?.revision };
}

/** Throws Conflict if another replica has written since the reading. */
export async function writeUsage({ db, tables }: Store, { usage, revision }: UsageReading): Promise<void> {
  await db.query(
    revision === undefined
      ? `CREATE ${tables.pipeline}:usage CONTENT $record RETURN NONE`
      : `IF !(UPDATE ${tables.pipeline}:usage CONTENT $record WHERE revision = $revision RETURN id) { THROW "stale" }`,
    { record: { usage, revision: randomUUID() }, revision },
  );
}
