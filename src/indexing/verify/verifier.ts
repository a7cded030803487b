import { digest } from '../../common/digest.js';
import { BadInput } from '../../common/errors.js';
import { sleep } from '../../common/time.js';
import type { Postgres } from '../../postgres/connection.js';
import { RowReader, type TableRow } from '../../postgres/row-reader.js';
import type { Column, Table } from '../../postgres/describe-table.js';
import { readDocumentPages, type StoredDocument } from '../../store/documents/read-documents.js';
import {
  type DamagedDocument,
  type DocumentRecords,
  scanDocumentRecords,
} from '../../store/documents/scan-records.js';
import type { Runtime } from '../../runtime/runtime.js';
import { buildIntegrityCheck, parseStoredRow } from './document-integrity.js';
import { ExpectedValues } from './expected-values.js';
import { type VerifyLine, createTotals, type Finding } from './findings.js';

export interface VerifyTarget {
  runtime: Runtime;
  db: Postgres;
  table: Table;
  /** The documents' `table`. */
  topic: string;
  /** Whether the index should have no other table's documents. */
  sole: boolean;
  /** The most rows to read from the table in a second. */
  rowsPerSecond: number;
  /** Ends once all that was committed before is in the index. Until then it says what it waits for. */
  settle: () => AsyncIterable<string>;
}

/** What mends a finding: the row sent again, a tombstone, or its chunks made afresh. */
export type Remedy = { resend: string[] } | { bury: StoredDocument } | { erase: DamagedDocument };

export type VerifyStep = { line: VerifyLine; remedy?: Remedy };

type Values = ReturnType<ExpectedValues['read']>['values'];

interface WrongRow {
  row: Pick<TableRow, 'key' | 'version'>;
  id: string;
  finding: Omit<Finding, 'type'>;
}

const MAX_SUSPECTS = 5000;
const PAGE = 200;
const PROGRESS_EVERY_MS = 1000;

/** One comparison of a table with the index, in bounded memory but for the ids of what is wrong. */
export class Verifier {
  readonly totals = createTotals();
  readonly rows: RowReader;
  readonly #keyColumns: Column[];
  readonly #keys: RowReader;
  readonly #expectation: ExpectedValues;
  readonly #reported = new Set<string>();
  /** Differences that an event on its way may explain. */
  readonly #suspectRows: Pick<TableRow, 'key' | 'version'>[] = [];
  readonly #suspectOrphans: Pick<StoredDocument, 'id' | 'merge'>[] = [];
  #pageBeganAt = performance.now();

  constructor(private readonly subject: VerifyTarget) {
    const { db, table, topic, runtime } = subject;
    this.#expectation = new ExpectedValues(table, topic, runtime.pipeline.spec.document);
    this.#keyColumns = table.columns.filter(({ name }) => table.primaryKey.includes(name));
    this.rows = new RowReader(db, table, this.#expectation.columns);
    this.#keys = new RowReader(db, table, this.#keyColumns);
  }

  /** The same for the same wrong documents under the same spec. */
  get fingerprint(): string {
    const { source, document, chunking, embedding } = this.subject.runtime.pipeline.spec;
    return digest(JSON.stringify([source.epoch, document, chunking, embedding, [...this.#reported].sort()]));
  }

  /** Throws PostgresError, StoreError, BrokerError or Unavailable. */
  async *run(): AsyncGenerator<VerifyStep> {
    for await (const rows of this.rows.scan()) {
      this.totals.rows += rows.length;
      for (const { row } of await this.#judge(rows)) this.#suspectRows.push(row);
      yield* this.#confirm(MAX_SUSPECTS);
      yield* this.#pace(rows.length);
    }
    yield* this.#confirm(1);

    const { serving, shape } = await this.subject.runtime.state();
    const damageOf = buildIntegrityCheck(serving, shape);
    for await (const page of scanDocumentRecords(this.subject.runtime.readStore, serving.number)) {
      const own: StoredDocument[] = [];
      for (const holding of page) yield* this.#inspect(holding, damageOf, own);
      for (const { id, merge } of await this.#orphansAmong(own)) this.#suspectOrphans.push({ id, merge });
      yield* this.#confirm(MAX_SUSPECTS);
      yield* this.#pace(own.length);
    }
    yield* this.#confirm(1);
    yield { line: { type: 'summary', ...this.totals, uncompared: this.#expectation.uncompared } };
  }

  /** Lets a page of so many rows take its share of a second, and keeps reporting meanwhile. */
  async *#pace(rows: number): AsyncGenerator<VerifyStep> {
    const until = this.#pageBeganAt + (rows * 1000) / this.subject.rowsPerSecond;
    while (performance.now() < until) {
      await sleep(Math.min(until - performance.now(), PROGRESS_EVERY_MS));
      yield { line: { type: 'progress', ...this.totals } };
    }
    this.#pageBeganAt = performance.now();
  }

  /** The rows that the index does not match. */
  async #judge(rows: TableRow[]): Promise<WrongRow[]> {
    const { topic: table, runtime } = this.subject;
    const wrong: WrongRow[] = [];
    const unmatched = new Map<string, { row: WrongRow['row']; text: string; values: Values }>();
    for (const { values: json, ...row } of rows) {
      const { key, values } = this.#expectation.read({ ...row, values: json });
      const id = row.key.join();
      if (key instanceof BadInput)
        wrong.push({ row, id, finding: { kind: 'missing', id, table, detail: key.message } });
      else unmatched.set(key.id, { row, text: key.text, values });
    }
    for await (const page of readDocumentPages(runtime.readStore, [...unmatched.keys()])) {
      for (const stored of page) {
        const expected = unmatched.get(stored.id);
        unmatched.delete(stored.id);
        const fault = expected && this.#compare(expected.values, stored);
        if (fault)
          wrong.push({
            row: expected.row,
            id: stored.id,
            finding: { kind: fault.kind, id: expected.text, table, detail: fault.detail },
          });
      }
    }
    for (const [id, { row, text }] of unmatched)
      wrong.push({ row, id, finding: { kind: 'missing', id: text, table } });
    return wrong;
  }

  #compare(values: Values, stored: StoredDocument): Pick<Finding, 'kind' | 'detail'> | undefined {
    const held = parseStoredRow(stored);
    // A record that cannot be read is reported with the other damage.
    if (!held) return undefined;
    if (!held.live) return { kind: 'missing' };
    const differences = this.#expectation.findDifferences(values, held);
    if (differences.length > 0) return { kind: 'stale', detail: `differs in ${differences.join(', ')}` };
    if (stored.state !== 'incomplete') return undefined;
    const unknown = [...held.cells].flatMap(([name, { value }]) => (value === undefined ? [name] : []));
    const detail = unknown.length > 0 ? `lacks ${unknown.join(', ')}` : 'the model refuses some of its text';
    return { kind: 'incomplete', detail };
  }

  /** Reports what is wrong within the index itself, and adds the table's sound, live documents to `own`. */
  *#inspect(
    holding: DocumentRecords,
    damageOf: ReturnType<typeof buildIntegrityCheck>,
    own: StoredDocument[],
  ): Generator<VerifyStep> {
    const { id, document: stored } = holding;
    const row = stored && parseStoredRow(stored);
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
  async *#confirm(least: number): AsyncGenerator<VerifyStep> {
    yield { line: { type: 'progress', ...this.totals } };
    if (this.#suspectRows.length + this.#suspectOrphans.length < least) return;
    for await (const waitingFor of this.subject.settle())
      yield { line: { type: 'progress', ...this.totals, waitingFor } };

    while (this.#suspectRows.length + this.#suspectOrphans.length > 0) {
      yield* this.#suspectRows.length > 0 ? this.#confirmRows() : this.#confirmOrphans();
      yield { line: { type: 'progress', ...this.totals } };
    }
  }

  async *#confirmRows(): AsyncGenerator<VerifyStep> {
    const suspects = this.#suspectRows.splice(0, PAGE);
    const versions = new Map(suspects.map(({ key, version }) => [JSON.stringify(key), version]));
    const wrong: WrongRow[] = [];
    for await (const rows of this.rows.scan(suspects.map(({ key }) => key)))
      wrong.push(...(await this.#judge(rows)));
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

  async *#confirmOrphans(): AsyncGenerator<VerifyStep> {
    const merges = new Map(this.#suspectOrphans.splice(0, PAGE).map(({ id, merge }) => [id, merge]));
    for await (const page of readDocumentPages(this.subject.runtime.readStore, [...merges.keys()])) {
      const unchanged = page.filter(({ id, merge }) => merges.get(id) === merge);
      for (const stored of await this.#orphansAmong(unchanged))
        yield* this.#report(
          stored.id,
          { kind: 'orphaned', id: stored.key, table: stored.table || undefined },
          { bury: stored },
        );
    }
  }

  *#report(id: string, finding: Omit<Finding, 'type'>, remedy: Remedy): Generator<VerifyStep> {
    if (this.#reported.has(id)) return;
    this.#reported.add(id);
    this.totals[finding.kind]++;
    yield { line: { type: 'finding', ...finding }, remedy };
  }
}

/** A check that mends nothing. */
export async function* verifyTable(subject: VerifyTarget): AsyncGenerator<VerifyLine> {
  for await (const { line } of new Verifier(subject).run()) yield line;
}
