import type { RecordId } from 'surrealdb';
import { type Filter, matchesFilter } from '../../common/filters/operators.js';
import { getField, readObject, type ValueObject } from '../../common/json.js';
import { buildSizeExpression, readPagesByIds } from '../client/read-pages.js';
import { type Store, toRecordIds } from '../client/tables.js';

/** A document's two JSON fields. */
interface StoredValues {
  columns: string;
  metadata: string;
}

/** Tests a document in this process, by its columns. */
export function matchesDocument(filter: Filter, document: StoredValues): boolean {
  return matchesFilter(filter, parseMetadata(document));
}

/** The values are taken from `columns`, since in `metadata` a long number looks like a text. */
export function parseMetadata({ columns, metadata }: StoredValues): ValueObject {
  const row = readObject(columns);
  return Object.fromEntries(
    Object.entries(readObject(metadata)).map(([name, shown]) => [name, getField(row, name) ?? shown]),
  );
}

type MetadataRow = StoredValues & { id: RecordId<string, string>; revision: string };

const VALUES_BY_IDS = {
  sizes: `SELECT id, ${buildSizeExpression('columns', 'metadata')} AS bytes FROM $ids WHERE id`,
  rows: 'SELECT id, revision, columns, metadata FROM $page.id',
};

/** Those of the documents that exist, in pages of bounded size. */
export async function* readMetadataPages(
  { db, tables }: Store,
  ids: string[],
): AsyncGenerator<MetadataRow[]> {
  for await (const { rows } of readPagesByIds<MetadataRow>(
    db,
    VALUES_BY_IDS,
    toRecordIds(tables.document, ids),
  ))
    yield rows;
}

/** A row that a statement found, with its document's id if the statement left that undecided. */
interface Candidate {
  undecided?: string;
}

/** Tests, in this process, the documents that a filter's condition leaves undecided, each once. */
export class PostFilter {
  readonly #matched = new Map<string, boolean>();

  constructor(
    private readonly store: Store,
    private readonly filter: Filter | undefined,
  ) {}

  async keepMatching<Row extends Candidate>(rows: Row[]): Promise<Row[]> {
    const { store, filter } = this;
    if (!filter) return rows;
    const ids = new Set(rows.flatMap(({ undecided }) => undecided ?? []));
    const untested = [...ids].filter((id) => !this.#matched.has(id));
    for await (const page of readMetadataPages(store, untested))
      for (const document of page) this.#matched.set(document.id.id, matchesDocument(filter, document));
    return rows.filter(({ undecided }) => undecided === undefined || this.#matched.get(undecided));
  }

  /** Up to `limit` rows that pass. Where some of the `first` rows fail, `select` is asked for more. */
  async fill<Row extends Candidate>(
    first: Row[],
    limit: number,
    select: (limit: number) => Promise<Row[]>,
  ): Promise<Row[]> {
    for (let [rows, asked] = [first, limit]; ; rows = await select((asked *= 4))) {
      const passing = await this.keepMatching(rows);
      if (passing.length >= limit || rows.length < asked) return passing.slice(0, limit);
    }
  }
}
