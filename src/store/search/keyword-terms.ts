import type { Bindings, Connection } from '../client/connection.js';
import type { Store } from '../client/tables.js';
import { describeTextIndex } from '../documents/chunk-record.js';
import type { Generation } from '../generations/pipeline-state.js';

const PLAIN_WORD = /^[\p{Alphabetic}\p{N}]+$/u;

/** A look-up in the full-text index. */
export interface Probe {
  /** The index's own analyzer is applied to them. */
  words: string[];
  match: 'all' | 'any';
  limit: number;
}

/** The terms that one of the pipeline's analyzers makes of each text. */
export async function analyze({ db }: Store, analyzer: string, texts: string[]): Promise<string[][]> {
  if (texts.length === 0) return [];
  const statement = `RETURN $texts.map(|$text| search::analyze('${analyzer}', $text))`;
  return (await db.query<[string[][]]>(statement, { texts }))[0];
}

/** For each list of words, how many chunks have any of them. */
export async function countMatches(
  { db, tables }: Store,
  generation: Generation,
  lists: string[][],
): Promise<number[]> {
  if (lists.length === 0) return [];
  const { field } = describeTextIndex(generation);
  const selects = lists.map((words, at) => {
    // Asked twice, the server counts the index's bitmaps and loads no record: 1 ms for 400. It does so only for
    // a literal, so words of letters and digits alone, which can be nothing else, are written out.
    const literal =
      !db.embedded && words.every((word) => PLAIN_WORD.test(word)) ? `'${words.join(' ')}'` : undefined;
    const test = literal
      ? `${field} @1,OR@ ${literal} AND ${field} @2,OR@ ${literal}`
      : `${field} @1,OR@ $words${at}`;
    return `SELECT count() FROM ${tables.text(generation.number)} WHERE ${test} GROUP ALL`;
  });
  const results = await selectEach<{ count: number }>(db, selects, bindWords(lists));
  return results.map((rows) => rows[0]?.count ?? 0);
}

/** As one statement, which costs the server half as much as one for each. */
export async function selectEach<Row>(
  db: Connection,
  selects: string[],
  bindings: Bindings,
): Promise<Row[][]> {
  return (await db.query<[Row[][]]>(`[${selects.map((select) => `(${select})`).join(', ')}]`, bindings))[0];
}

function bindWords(lists: string[][]): Record<string, string> {
  return Object.fromEntries(lists.map((words, at) => [`words${at}`, words.join(' ')]));
}
