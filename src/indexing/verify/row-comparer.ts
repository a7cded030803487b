import { BadInput } from '../../common/errors.js';
import type { Column } from '../../postgres/describe-table.js';
import { RowReader, type TableRow } from '../../postgres/row-reader.js';
import { readDocumentPages } from '../../store/documents/read-documents.js';
import { isLeftOut, type StoredDocument } from '../../store/documents/document-record.js';
import { parseStoredRow } from './document-integrity.js';
import { ExpectedValues } from './expected-values.js';
import type { Finding } from './findings.js';
import type { VerifyTarget } from './table-and-index.js';

type Values = ReturnType<ExpectedValues['read']>['values'];

/** A row that the index does not match. */
export interface Mismatch {
  row: Pick<TableRow, 'key' | 'version'>;
  id: string;
  finding: Omit<Finding, 'type'>;
}

/** Compares a page of rows with their documents, or of documents with their rows, as both are at this moment. */
export class RowComparer {
  /** Reads the columns that are compared. */
  readonly rows: RowReader;
  /** Reads only the key and the row's version. */
  readonly keys: RowReader;
  readonly #keyColumns: Column[];
  readonly #expected: ExpectedValues;

  constructor(private readonly target: VerifyTarget) {
    const { db, table, topic, index } = target;
    this.#expected = new ExpectedValues(table, topic, index.pipeline.spec.document);
    this.#keyColumns = table.columns.filter(({ name }) => table.primaryKey.includes(name));
    this.rows = new RowReader(db, table, this.#expected.columns);
    this.keys = new RowReader(db, table, this.#keyColumns);
  }

  /** The indexed columns whose type cannot be compared. */
  get uncompared(): string[] {
    return this.#expected.uncompared;
  }

  async findMismatches(rows: TableRow[]): Promise<Mismatch[]> {
    const { topic: table, index } = this.target;
    const mismatches: Mismatch[] = [];
    const unmatched = new Map<string, { row: Mismatch['row']; text: string; values: Values }>();
    for (const { values: json, ...row } of rows) {
      const { key, values } = this.#expected.read({ ...row, values: json });
      const id = row.key.join();
      if (key instanceof BadInput)
        mismatches.push({ row, id, finding: { kind: 'missing', id, table, detail: key.message } });
      else unmatched.set(key.id, { row, text: key.text, values });
    }
    for await (const page of readDocumentPages(index.readStore, [...unmatched.keys()])) {
      for (const stored of page) {
        const expected = unmatched.get(stored.id);
        unmatched.delete(stored.id);
        const difference = expected && this.#compare(expected.values, stored);
        if (difference)
          mismatches.push({
            row: expected.row,
            id: stored.id,
            finding: { kind: difference.kind, id: expected.text, table, detail: difference.detail },
          });
      }
    }
    for (const [id, { row, text }] of unmatched)
      mismatches.push({ row, id, finding: { kind: 'missing', id: text, table } });
    return mismatches;
  }

  #compare(values: Values, stored: StoredDocument): Pick<Finding, 'kind' | 'detail'> | undefined {
    const row = parseStoredRow(stored);
    // A record that cannot be read is reported with the other damage.
    if (!row) return undefined;
    if (!row.live) return { kind: 'missing' };
    const differences = this.#expected.findDifferences(values, row);
    if (differences.length > 0) return { kind: 'stale', detail: `differs in ${differences.join(', ')}` };
    const unknown = [...row.cells].flatMap(([name, { value }]) => (value === undefined ? [name] : []));
    // A row that is left out needs its values too, for the day that it enters.
    if (stored.state !== 'incomplete' && !(isLeftOut(stored) && unknown.length > 0)) return undefined;
    const detail = unknown.length > 0 ? `lacks ${unknown.join(', ')}` : 'the model refuses some of its text';
    return { kind: 'incomplete', detail };
  }

  /** The documents whose row is not in the table. */
  async findOrphans(documents: StoredDocument[]): Promise<StoredDocument[]> {
    const rows = await this.keys.find(documents.map((stored) => this.#toPrimaryKey(stored)));
    const keys = rows.map((row) => this.#expected.read(row, this.#keyColumns).key);
    const present = new Set(keys.map((key) => (key instanceof BadInput ? '' : key.id)));
    return documents.filter(({ id }) => !present.has(id));
  }

  /** In the primary key's order, which need not be the manifest's. */
  #toPrimaryKey({ key }: StoredDocument): string[] {
    const names = this.target.index.pipeline.spec.document.key;
    const parts =
      names.length === 1
        ? [key]
        : (key.match(/"(?:[^"\\]|\\.)*"/g) ?? []).map((part) => JSON.parse(part) as string);
    return this.target.table.primaryKey.map((name) => parts[names.indexOf(name)] ?? '');
  }
}
