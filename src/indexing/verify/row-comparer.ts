import { BadInput } from '../../common/errors.js';
import type { Postgres } from '../../postgres/connection.js';
import type { Column } from '../../postgres/describe-table.js';
import { RowReader, type TableRow } from '../../postgres/row-reader.js';
import type { Store } from '../../store/client/tables.js';
import { readDocumentPages } from '../../store/documents/read-documents.js';
import { isLeftOut, type StoredDocument } from '../../store/documents/document-record.js';
import { parseStoredRow } from './document-integrity.js';
import { ExpectedValues } from './expected-values.js';
import type { Finding } from './findings.js';
import type { ComparedTable } from './table-and-index.js';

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

  /** `store` has the table's records: documents, or related rows. */
  constructor(
    db: Postgres,
    readonly store: Store,
    readonly compared: ComparedTable,
  ) {
    const { table } = compared;
    this.#expected = new ExpectedValues(compared);
    this.#keyColumns = table.columns.filter(({ name }) => table.primaryKey.includes(name));
    this.rows = new RowReader(db, table, this.#expected.columns);
    this.keys = new RowReader(db, table, this.#keyColumns);
  }

  /** The indexed columns whose type cannot be compared. */
  get uncompared(): string[] {
    return this.#expected.uncompared;
  }

  /** What tells the findings about related rows from those about documents. */
  get mark(): Pick<Finding, 'related'> {
    return this.compared.related ? { related: true } : {};
  }

  async findMismatches(rows: TableRow[]): Promise<Mismatch[]> {
    const table = this.compared.topic;
    const mismatches: Mismatch[] = [];
    const unmatched = new Map<string, { row: Mismatch['row']; text: string; values: Values }>();
    for (const { values: json, ...row } of rows) {
      const { key, values } = this.#expected.read({ ...row, values: json });
      const id = row.key.join();
      if (key instanceof BadInput)
        mismatches.push({ row, id, finding: { kind: 'missing', id, table, detail: key.message } });
      else unmatched.set(key.id, { row, text: key.text, values });
    }
    for await (const page of readDocumentPages(this.store, [...unmatched.keys()])) {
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
    return mismatches.map((one) => ({ ...one, finding: { ...one.finding, ...this.mark } }));
  }

  #compare(values: Values, stored: StoredDocument): Pick<Finding, 'kind' | 'detail'> | undefined {
    const row = parseStoredRow(stored);
    const { related } = this.compared;
    // A document that cannot be read is reported with the other damage. A related row has no chunks, so an event mends it.
    if (!row) return related && { kind: 'stale', detail: 'its record cannot be read' };
    if (!row.live) return { kind: 'missing' };
    const differences = this.#expected.findDifferences(values, row);
    if (differences.length > 0) return { kind: 'stale', detail: `differs in ${differences.join(', ')}` };
    const unknown = this.#expected.findUnknown(row);
    // A row that is left out needs its values too, for the day that it enters.
    if (unknown.length > 0 && (related || stored.state === 'incomplete' || isLeftOut(stored)))
      return { kind: 'incomplete', detail: `lacks ${unknown.join(', ')}` };
    // The faults of its relations are judged with those.
    if (related || stored.state !== 'incomplete' || stored.faults) return undefined;
    return { kind: 'incomplete', detail: 'the model refuses some of its text' };
  }

  /** The documents whose row is not in the table. */
  async findOrphans(documents: StoredDocument[]): Promise<StoredDocument[]> {
    const rows = await this.findRows(documents);
    return documents.filter(({ id }) => !rows.has(id));
  }

  /** By the document's id, the key and the version of each row that is in the table. */
  async findRows(documents: StoredDocument[]): Promise<Map<string, TableRow>> {
    const rows = await this.keys.find(documents.map((stored) => this.#toPrimaryKey(stored)));
    return new Map(
      rows.map((row) => {
        const { key } = this.#expected.read(row, this.#keyColumns);
        return [key instanceof BadInput ? '' : key.id, row];
      }),
    );
  }

  /** In the primary key's order, which need not be the manifest's. */
  #toPrimaryKey({ key }: StoredDocument): string[] {
    const names = this.compared.document.key;
    const parts =
      names.length === 1
        ? [key]
        : (key.match(/"(?:[^"\\]|\\.)*"/g) ?? []).map((part) => JSON.parse(part) as string);
    return this.compared.table.primaryKey.map((name) => parts[names.indexOf(name)] ?? '');
  }
}
