import type { Store } from '../client/tables.js';

const DAY_MS = 86_400_000;
const TODAY = `math::floor(time::millis(time::now()) / ${DAY_MS})`;

/** Tokens that were set aside for one answer, on a day in UTC. */
export interface Reservation {
  day: number;
  tokens: number;
}

/** Adds the tokens to today's. Undefined, with nothing added, if that would exceed the budget. */
export async function reserveAnswerTokens(
  { db, tables }: Store,
  tokens: number,
  budget: number,
): Promise<Reservation | undefined> {
  const spent = `(IF day = ${TODAY} { spent } ELSE { 0 })`;
  const [, [day]] = await db.queryWithRetry<[unknown, number[]]>(
    `INSERT IGNORE INTO ${tables.pipeline} { id: 'answers' } RETURN NONE;
     UPDATE ${tables.pipeline}:answers CONTENT { spent: ${spent} + $tokens, day: ${TODAY} }
     WHERE ${spent} + $tokens <= $budget RETURN VALUE day`,
    { tokens, budget },
  );
  return day === undefined ? undefined : { day, tokens };
}

/** Replaces a reservation by what the answer cost. One that is never settled counts in full. */
export async function settleAnswerTokens(
  { db, tables }: Store,
  { day, tokens }: Reservation,
  used: number,
): Promise<void> {
  await db.queryWithRetry(
    `UPDATE ${tables.pipeline}:answers SET spent += $change WHERE day = $day RETURN NONE`,
    { day, change: used - tokens },
  );
}

export function countSecondsToNextDay(): number {
  return Math.ceil((DAY_MS - (Date.now() % DAY_MS)) / 1000);
}
