import { BadInput } from '../../common/errors.js';
import type { Postgres } from '../../postgres/connection.js';
import { RowReader, type TableRow } from '../../postgres/rows.js';
import type { Column, Table } from '../../postgres/table.js';
import { readDocuments, type StoredDocument } from '../../store/documents.js';
import { type Damaged, type Holding, scanHoldings } from '../../store/holdings.js';
import type { Runtime } from '../runtime.js';
import { damageTest, rowIn } from './damage.js';
import { Expectation } from './expected.js';
import type { AuditLine, Finding, Totals } from './report.js';

export interface Subject {
  runtime: Runtime;
  db: Postgres;
  table: Table;
  /** The documents' `table`. */
  topic: string;
  /** Whether the index should have no other table's documents. */
  sole: boolean;
  /** Ends once all that was committed before is in the index. Until then it says what it waits for. */
  settle: () => AsyncIterable<string>;
}

/** What mends a finding: the row sent again, a tombstone, or its chunks made afresh. */
export type Remedy = { resend: string[] } | { bury: StoredDocument } | { erase: Damaged };

export type Step = { line: AuditLine; remedy?: Remedy };

const MAX_SUSPECTS = 5000;
const PAGE = 200;

/** One comparison of a table with the index, in bounded memory but for the ids of what is wrong. */
export class Audit {
  readonly totals: Totals = {
    rows: 0,
    documents: 0,
    missing: 0,
    stale: 0,
    incomplete: 0,
    orphaned: 0,
    changing: 0,
  };
  readonly rows: RowReader;
  readonly #keyColumns: Column[];
  readonly #keys: RowReader;
  readonly #expectation: Expectation;
  readonly #reported = new Set<string>();
  /** Differences that an event on its way may explain. */
  readonly #suspectRows: Pick<TableRow, 'key' | 'version'>[] = [];
  readonly #suspectOrphans: Pick<StoredDocument, 'id' | 'merge'>[] = [];

  constructor(private readonly subject: Subject) {
    const { db, table, topic, runtime } = subject;
    this.#expectation = new Expectation(table, topic, runtime.pipeline.spec.document);
    this.#keyColumns = table.columns.filter(({ name }) => table.primaryKey.includes(name));
    this.rows = new RowReader(db, table, this.#expectation.columns);
    this.#keys = new RowReader(db, table, this.#keyColumns);
  }

  /** Throws PostgresError, StoreError, BrokerError or Unavailable. */
  async *run(): AsyncGenerator<Step> {
    for await (const rows of this.rows.scan()) {
      this.totals.rows += rows.length;
      for (const { row } of await this.#judge(rows))
        this.#suspectRows.push({ key: row.key, version: row.version });
      yield* this.#confirm(MAX_SUSPECTS);
    }
    yield* this.#confirm(1);

    const { serving, shape } = await this.subject.runtime.state();
    const damageOf = damageTest(serving, shape);
    for await (const page of scanHoldings(this.subject.runtime.store, serving.number)) {
      const own: StoredDocument[] = [];
      for (const holding of page) yield* this.#inspect(holding, damageOf, own);
      for (const { id, merge } of await this.#orphansAmong(own)) this.#suspectOrphans.push({ id, merge });
      yield* this.#confirm(MAX_SUSPECTS);
    }
    yield* this.#confirm(1);
    yield { line: { type: 'summary', ...this.totals, uncompared: this.#expectation.uncompared } };
  }

  /** The rows that the index does not match. */
  async #judge(rows: TableRow[]): Promise<{ row: TableRow; id: string; finding: Omit<Finding, 'type'> }[]> {
    const { topic: table, runtime } = this.subject;
    const expected = rows.map((row) => ({ row, ...this.#expectation.read(row) }));
    const ids = expected.flatMap(({ key }) => (key instanceof BadInput ? [] : [key.id]));
    const documents = new Map((await readDocuments(runtime.store, ids)).map((stored) => [stored.id, stored]));
    return expected.flatMap(({ row, key, values }) => {
      const { id, text } = key instanceof BadInput ? { id: row.key.join(), text: row.key.join() } : key;
      const found = (kind: Finding['kind'], detail?: string) => [
        { row, id, finding: { kind, id: text, table, detail } },
      ];
      if (key instanceof BadInput) return found('missing', key.message);
      const stored = documents.get(id);
      const held = stored && rowIn(stored);
      // A record that cannot be read is reported with the other damage.
      if (stored && !held) return [];
      if (!held?.live) return found('missing');
      const differences = this.#expectation.differences(values, held);
      if (differences.length > 0) return found('stale', `differs in ${differences.join(', ')}`);
      if (stored?.state !== 'incomplete') return [];
      const unknown = [...held.cells].flatMap(([name, { value }]) => (value === undefined ? [name] : []));
      return found(
        'incomplete',
        unknown.length > 0 ? `lacks ${unknown.join(', ')}` : 'the model refuses some of its text',
      );
    });
  }

  /** Reports what is wrong within the index itself, and adds the table's sound, live documents to `own`. */
  *#inspect(
    holding: Holding,
    damageOf: ReturnType<typeof damageTest>,
    own: StoredDocument[],
  ): Generator<Step> {
    const { id, document: stored } = holding;
    const row = stored && rowIn(stored);
    const erase = { id, revision: stored?.revision, keep: row !== undefined };
    if (!stored || !row) {
      const detail = stored ? 'its record cannot be read' : 'chunks or a mark with no document';
      yield* this.#report(
        id,
        {
          kind: stored ? 'stale' : 'orphaned',
          id: typeof stored?.key === 'string' ? stored.key : id,
          detail,
        },
        { erase },
      );
      return;
    }
    const named = { id: stored.key, table: stored.table || undefined };
    const ours = stored.table === this.subject.topic;
    if (row.live && (ours || this.subject.sole)) this.totals.documents++;
    const detail = damageOf(holding, stored, row);
    if (row.live && !ours && this.subject.sole)
      yield* this.#report(
        id,
        { kind: 'orphaned', ...named, detail: 'it is of another table' },
        { bury: stored },
      );
    else if (detail !== undefined) yield* this.#report(id, { kind: 'stale', ...named, detail }, { erase });
    else if (row.live && ours) own.push(stored);
  }

  async #orphansAmong(documents: StoredDocument[]): Promise<StoredDocument[]> {
    const rows = await this.#keys.find(documents.map((stored) => this.#rowKeyOf(stored)));
    const keys = rows.map((row) => this.#expectation.read(row, this.#keyColumns).key);
    const present = new Set(keys.map((key) => (key instanceof BadInput ? '' : key.id)));
    return documents.filter(({ id }) => !present.has(id));
  }

  /** In the primary key's order, which need not be the manifest's. */
  #rowKeyOf({ key }: StoredDocument): string[] {
    const names = this.subject.runtime.pipeline.spec.document.key;
    const parts =
      names.length === 1
        ? [key]
        : (key.match(/"(?:[^"\\]|\\.)*"/g) ?? []).map((part) => JSON.parse(part) as string);
    return this.subject.table.primaryKey.map((name) => parts[names.indexOf(name)] ?? '');
  }

  /** With so many suspects, waits for the events on their way. A difference that outlasts them, unchanged, is real. */
  async *#confirm(least: number): AsyncGenerator<Step> {
    yield { line: { type: 'progress', ...this.totals } };
    if (this.#suspectRows.length + this.#suspectOrphans.length < least) return;
    for await (const waitingFor of this.subject.settle())
      yield { line: { type: 'progress', ...this.totals, waitingFor } };

    while (this.#suspectRows.length + this.#suspectOrphans.length > 0) {
      yield* this.#suspectRows.length > 0 ? this.#confirmRows() : this.#confirmOrphans();
      yield { line: { type: 'progress', ...this.totals } };
    }
  }

  async *#confirmRows(): AsyncGenerator<Step> {
    const suspects = this.#suspectRows.splice(0, PAGE);
    const versions = new Map(suspects.map(({ key, version }) => [JSON.stringify(key), version]));
    const wrong = await this.#judge(await this.rows.find(suspects.map(({ key }) => key)));
    // The versions are read last, so that they vouch for the whole time until the documents were read.
    const steady = new Set(
      (await this.#keys.find(wrong.map(({ row }) => row.key)))
        .filter(({ key, version }) => versions.get(JSON.stringify(key)) === version)
        .map(({ key }) => JSON.stringify(key)),
    );
    for (const { row, id, finding } of wrong) {
      if (steady.has(JSON.stringify(row.key))) yield* this.#report(id, finding, { resend: row.key });
      else this.totals.changing++;
    }
  }

  async *#confirmOrphans(): AsyncGenerator<Step> {
    const merges = new Map(this.#suspectOrphans.splice(0, PAGE).map(({ id, merge }) => [id, merge]));
    const documents = await readDocuments(this.subject.runtime.store, [...merges.keys()]);
    const unchanged = documents.filter(({ id, merge }) => merges.get(id) === merge);
    for (const stored of await this.#orphansAmong(unchanged))
      yield* this.#report(
        stored.id,
        { kind: 'orphaned', id: stored.key, table: stored.table || undefined },
        { bury: stored },
      );
  }

  *#report(id: string, finding: Omit<Finding, 'type'>, remedy: Remedy): Generator<Step> {
    if (this.#reported.has(id)) return;
    this.#reported.add(id);
    this.totals[finding.kind]++;
    yield { line: { type: 'finding', ...finding }, remedy };
  }
}

/** A check that mends nothing. */
export async function* auditLines(subject: Subject): AsyncGenerator<AuditLine> {
  for await (const { line } of new Audit(subject).run()) yield line;
}
