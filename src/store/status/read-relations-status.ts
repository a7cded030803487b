import {
  flattenRelations,
  type JoinStep,
  listRelatedTables,
  type RelatedTable,
} from '../../api/relations.js';
import type { RelationsStatus, Warning } from '../../api/status.js';
import { shorten } from '../../common/errors.js';
import { computePercent } from '../../common/percent-and-trend.js';
import { findSimilarName } from '../../common/suggest-names.js';
import type { Store } from '../client/tables.js';
import { readScanCursor } from '../coordination/scan-cursors.js';
import {
  listStoredRelations,
  parseRelations,
  type RelationEdit,
  type StateRecord,
} from '../generations/pipeline-state.js';
import { sampleMatches } from '../joins/sample-matches.js';
import { AggregateCache } from './aggregate-cache.js';
import { readBulkLoad } from '../joins/bulk-load.js';
import { readSeenTables, type SeenTable } from '../joins/seen-tables.js';

const EXAMPLES = 3;

const STAGES = {
  waiting: 'Waiting',
  indexing: 'Indexing',
  backfilling: 'Backfilling',
  joining: 'Joining',
} as const;

interface Tally {
  live: number;
  incomplete: number;
  /** A few of the documents whose relations are not whole. */
  faulty: { key: string; faults: string[] }[];
  unmatched: Warning[];
}

/** Reads the status of a pipeline's relations, and what is wrong with them. Throws StoreError. */
export class RelationsStatusReader {
  readonly #tally: AggregateCache<Tally>;

  constructor(private readonly store: Store) {
    this.#tally = new AggregateCache(store);
  }

  /** `roots` is how many rows the root table has. The warnings are read afresh once `anyIncomplete` changes. */
  async read(
    record: StateRecord,
    { roots, touches, anyIncomplete }: { roots: number; touches: number; anyIncomplete: boolean },
  ): Promise<{ relations: RelationsStatus; warnings: Warning[] }> {
    const { live, incomplete, faulty, unmatched } = await this.#tally.get(
      () => readTally(this.store, record),
      { subject: JSON.stringify([record.shape.relations, anyIncomplete]) },
    );
    const loading = (await readBulkLoad(this.store)).at !== undefined;
    const [rows, { relationEdit }] = [live + incomplete, record];
    const edit = relationEdit && (await this.#readEdit(relationEdit, rows + roots));
    const tables = listRelatedTables(listStoredRelations(record));
    const seen =
      tables.length > 0
        ? await readSeenTables(
            this.store,
            tables.map(({ name }) => name),
          )
        : [];
    // What a load or an edit has yet to bring is not missing.
    const settled = !loading && !edit;
    const warnings = [
      ...(settled ? tables.flatMap((table, at) => checkColumns(table, seen[at])) : []),
      ...(settled && touches === 0 ? unmatched : []),
      ...(settled && incomplete > 0 ? [INCOMPLETE_ROWS] : []),
      ...faulty.map(({ key, faults }) => ({
        reason: 'RelationIncomplete',
        message: `in the document ${JSON.stringify(shorten(key, 80))}, ${faults.join('; ')}`,
      })),
    ];
    return { relations: { rows, touches, loading, edit }, warnings };
  }

  async #readEdit({ id, stage }: RelationEdit, total: number): Promise<RelationsStatus['edit']> {
    const cursors = await Promise.all([
      readScanCursor(this.store, 'related', id),
      readScanCursor(this.store, 'roots', id),
    ]);
    return { stage: STAGES[stage], percent: computePercent(cursors[0].count + cursors[1].count, total) };
  }
}

const INCOMPLETE_ROWS: Warning = {
  reason: 'RelatedRowsIncomplete',
  message:
    'some related rows lack a value that a relation uses, so documents may lack those rows; have the source send them again',
};

async function readTally(store: Store, { shape }: StateRecord): Promise<Tally> {
  const { db, tables } = store;
  const count = (state: string): string =>
    `SELECT count() FROM ${tables.related} WHERE state = '${state}' GROUP ALL;`;
  const [[live], [incomplete], faulty] = await db.query<
    [{ count: number }[], { count: number }[], Tally['faulty']]
  >(
    `${count('live')} ${count('incomplete')}
     SELECT key, faults FROM ${tables.document} WHERE state = 'incomplete' AND faults LIMIT ${EXAMPLES};`,
  );
  const unmatched: Warning[] = [];
  for (const { path, link, step } of flattenRelations(parseRelations(shape.relations)))
    for (const one of link ? [link, step] : [step]) unmatched.push(...(await checkMatches(store, path, one)));
  return { live: live?.count ?? 0, incomplete: incomplete?.count ?? 0, faulty, unmatched };
}

async function checkMatches(store: Store, path: string, step: JoinStep): Promise<Warning[]> {
  const [matches, table] = [await sampleMatches(store, step), JSON.stringify(step.table)];
  if (matches === 'noChildren') {
    const message = `${path} is empty in every document: no row of the table ${table} has arrived, or none meets its where and has a join value; check the names in spec.document.relations, and that the source sends that table`;
    return [{ reason: 'RelatedTableEmpty', message }];
  }
  if (matches !== 'none') return [];
  const pairs = step.join
    .map((pair) => pair.map((name) => JSON.stringify(name)).join(' with '))
    .join(' and ');
  const message = `${path} finds no row of the table ${table} in a sample of both sides, by ${pairs}; check those columns, and where values are written differently, as 10.0 or 010 and 10, give both one type in spec.document.types`;
  return [{ reason: 'RelationUnmatched', message }];
}

function checkColumns({ name, columns }: RelatedTable, seen: SeenTable | undefined): Warning[] {
  if (!seen) return [];
  const table = `the table ${JSON.stringify(name)}`;
  const unused = seen.columns.filter((column) => !columns.includes(column));
  return columns
    .filter((column) => seen.columns.length > 0 && !seen.columns.includes(column))
    .map((column) => {
      const near = findSimilarName(column, unused);
      const remedy = near === undefined ? 'check the name' : `did you mean ${JSON.stringify(near)}?`;
      return {
        reason: 'ColumnMissing',
        message: `no row of ${table} has the column ${JSON.stringify(column)} that spec.document.relations names, so it counts as null; ${remedy}`,
      };
    });
}
