import type { JoinChanges } from '../../store/documents/commit-documents.js';
import { readDocuments, readDocumentsWithin } from '../../store/documents/read-documents.js';
import type { StoredDocument } from '../../store/documents/document-record.js';
import { Fenced } from '../../store/client/errors.js';
import { readState } from '../../store/generations/pipeline-state.js';
import type { Store } from '../../store/client/tables.js';
import { type Document, deserializeDocument, type Joined } from '../documents/document.js';
import { fitPatchedRow, getLatestRank, holdsColumn } from '../documents/patches.js';
import type { Key } from '../events/key.js';
import { type DocumentSet, applyTruncate } from '../documents/merge.js';
import { compareRanks, type Row } from '../events/row.js';
import { BATCH_BYTES, BatchTooLarge } from './batch-size.js';
import type { Writer } from './fenced-writer-pool.js';

export interface WorkingEntry {
  id: string;
  table: string;
  key: string;
  /** As it was read, if there was a record. */
  stored: StoredDocument | undefined;
  document: Document;
  /** The record has a column that is now excluded. */
  purged: boolean;
  /** The record's row. */
  before?: Row;
  /** Its relations, which no event changes. */
  joined?: Joined;
  /** How its join entries must change, and the `ids` of those that it then has. */
  joins?: JoinChanges & { ids: string[] | undefined };
}

/** One attempt's view of the documents: what was read from the store, and what the batch made of it. */
export class WorkingSet implements DocumentSet {
  readonly #entries = new Map<string, WorkingEntry>();
  readonly #requested = new Set<string>();
  /** The ids of the rows that were not made, because a forgotten delete may have been theirs. */
  readonly tooOld = new Set<string>();
  #bytes = 0;

  /** If the batch is `divisible`, a read that takes it past its size throws BatchTooLarge. `fit` gives what may be stored of a table's row. */
  constructor(
    private readonly store: Store,
    private readonly writer: Writer,
    private readonly divisible: boolean,
    private readonly fit: (table: string, row: Row) => Row,
  ) {}

  get entries(): WorkingEntry[] {
    return [...this.#entries.values()];
  }

  async load(ids: string[]): Promise<void> {
    const fresh = [...new Set(ids)].filter((id) => !this.#requested.has(id));
    if (fresh.length === 0) return;
    for (const id of fresh) this.#requested.add(id);
    for (const stored of await this.#read(fresh)) {
      const { id, table, key } = stored;
      await this.#checkGenerations(stored);
      const { joined, ...found } = deserializeDocument(stored);
      const purged = holdsColumn(found, this.writer.state.shape.exclude);
      this.#entries.set(id, {
        id,
        table,
        key,
        stored,
        purged,
        before: found.row,
        joined,
        document: this.#trim(table, found),
      });
    }
  }

  async get(key: Key): Promise<Document | undefined> {
    await this.load([key.id]);
    return this.#entries.get(key.id)?.document;
  }

  /** No record begins at or before the table's horizon, not even a tombstone, which a later old event would beat. */
  set({ id, table, text }: Key, given: Document): void {
    const [known, horizon] = [this.#entries.get(id), this.writer.horizons.get(table)];
    const document = this.#trim(table, given);
    if (known) known.document = document;
    else if (!horizon || compareRanks(getLatestRank(document), [horizon]) > 0)
      this.#entries.set(id, { id, table, key: text, stored: undefined, purged: false, document });
    else if (document.row.live) this.tooOld.add(id);
  }

  async #read(ids: string[]): Promise<StoredDocument[]> {
    if (!this.divisible) return readDocuments(this.store, ids);
    const { bytes, documents } = await readDocumentsWithin(this.store, ids, BATCH_BYTES.read - this.#bytes);
    if ((this.#bytes += bytes) > BATCH_BYTES.read) throw new BatchTooLarge(this.#bytes / BATCH_BYTES.read);
    return documents;
  }

  /** Another replica may know of a new generation first. Writing without its entry would orphan its chunks. */
  async #checkGenerations({ indexed = {} }: Partial<StoredDocument>): Promise<void> {
    const { last } = this.writer.state.record;
    if (Object.keys(indexed).every((number) => Number(number) <= last)) return;
    if ((await readState(this.store))?.record.last !== last) throw new Fenced('fenced');
  }

  #trim(table: string, document: Document): Document {
    const position = this.writer.truncates.get(table);
    const kept = { ...document, ...fitPatchedRow(document, (row) => this.fit(table, row)) };
    return position ? applyTruncate(kept, position) : kept;
  }
}
