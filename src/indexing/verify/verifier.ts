import { digest } from '../../common/digest.js';
import { sleep } from '../../common/time.js';
import type { TableRow } from '../../postgres/row-reader.js';
import { readDocumentPages } from '../../store/documents/read-documents.js';
import { isLeftOut, type StoredDocument } from '../../store/documents/document-record.js';
import { type DocumentRecords, scanDocumentRecords } from '../../store/documents/scan-records.js';
import { buildIntegrityCheck, type IntegrityCheck, parseStoredRow } from './document-integrity.js';
import { createTotals, type Finding, type VerifyLine } from './findings.js';
import type { Remedy } from './repair.js';
import { type Mismatch, RowComparer } from './row-comparer.js';
import type { VerifyTarget } from './table-and-index.js';

interface VerifyStep {
  line: VerifyLine;
  remedy?: Remedy;
}

const MAX_SUSPECTS = 5000;
const PAGE = 200;
const PROGRESS_EVERY_MS = 1000;

/** One comparison of a table with the index, in bounded memory but for the ids of what is wrong. */
export class Verifier {
  readonly totals = createTotals();
  readonly comparer: RowComparer;
  readonly #reported = new Set<string>();
  /** Differences that an event on its way may explain. */
  readonly #suspectRows: Pick<TableRow, 'key' | 'version'>[] = [];
  readonly #suspectOrphans: Pick<StoredDocument, 'id' | 'merge'>[] = [];
  #pageBeganAt = performance.now();

  constructor(private readonly target: VerifyTarget) {
    this.comparer = new RowComparer(target);
  }

  /** The same for the same wrong documents under the same spec. */
  get fingerprint(): string {
    const { source, document, chunking, embedding } = this.target.index.pipeline.spec;
    return digest(JSON.stringify([source.epoch, document, chunking, embedding, [...this.#reported].sort()]));
  }

  /** Throws PostgresError, StoreError, BrokerError or Unavailable. */
  async *run(): AsyncGenerator<VerifyStep> {
    for await (const rows of this.comparer.rows.scan()) {
      this.totals.rows += rows.length;
      for (const { row } of await this.comparer.findMismatches(rows)) this.#suspectRows.push(row);
      yield* this.#confirm(MAX_SUSPECTS);
      yield* this.#throttle(rows.length);
    }
    yield* this.#confirm(1);

    const state = await this.target.index.states.read();
    const findDamage = await buildIntegrityCheck(state);
    for await (const page of scanDocumentRecords(this.target.index.readStore, state.serving.number)) {
      const own: StoredDocument[] = [];
      for (const records of page) yield* this.#inspect(records, findDamage, own);
      for (const { id, merge } of await this.comparer.findOrphans(own))
        this.#suspectOrphans.push({ id, merge });
      yield* this.#confirm(MAX_SUSPECTS);
      yield* this.#throttle(own.length);
    }
    yield* this.#confirm(1);
    yield { line: { type: 'summary', ...this.totals, uncompared: this.comparer.uncompared } };
  }

  /** Lets a page of so many rows take its share of a second, and keeps reporting meanwhile. */
  async *#throttle(rows: number): AsyncGenerator<VerifyStep> {
    const until = this.#pageBeganAt + (rows * 1000) / this.target.rowsPerSecond;
    while (performance.now() < until) {
      await sleep(Math.min(until - performance.now(), PROGRESS_EVERY_MS));
      yield { line: { type: 'progress', ...this.totals } };
    }
    this.#pageBeganAt = performance.now();
  }

  /** Reports what is wrong within the index itself, and adds the table's sound, live documents to `own`. */
  *#inspect(
    records: DocumentRecords,
    findDamage: IntegrityCheck,
    own: StoredDocument[],
  ): Generator<VerifyStep> {
    const { id, document: stored } = records;
    const row = stored && parseStoredRow(stored);
    const erase = { id, revision: stored?.revision, keep: row !== undefined };
    if (!stored || !row) {
      const detail = stored ? 'its record cannot be read' : 'chunks or a mark with no document';
      const key = typeof stored?.key === 'string' ? stored.key : id;
      yield* this.#report(id, { kind: stored ? 'stale' : 'orphaned', id: key, detail }, { erase });
      return;
    }
    const named = { id: stored.key, table: stored.table || undefined };
    const ours = stored.table === this.target.topic;
    if (row.live && (ours || this.target.sole)) {
      if (isLeftOut(stored)) this.totals.leftOut = (this.totals.leftOut ?? 0) + 1;
      else this.totals.documents++;
    }
    const detail = findDamage(records, stored, row);
    if (row.live && !ours && this.target.sole)
      yield* this.#report(
        id,
        { kind: 'orphaned', ...named, detail: 'it is of another table' },
        { delete: stored },
      );
    else if (detail !== undefined) yield* this.#report(id, { kind: 'stale', ...named, detail }, { erase });
    else if (row.live && ours) own.push(stored);
  }

  /** Once there are `threshold` suspects, waits for the events on their way. A difference that outlasts them, unchanged, is real. */
  async *#confirm(threshold: number): AsyncGenerator<VerifyStep> {
    yield { line: { type: 'progress', ...this.totals } };
    if (this.#suspectRows.length + this.#suspectOrphans.length < threshold) return;
    for await (const waitingFor of this.target.settle())
      yield { line: { type: 'progress', ...this.totals, waitingFor } };

    while (this.#suspectRows.length + this.#suspectOrphans.length > 0) {
      yield* this.#suspectRows.length > 0 ? this.#confirmRows() : this.#confirmOrphans();
      yield { line: { type: 'progress', ...this.totals } };
    }
  }

  async *#confirmRows(): AsyncGenerator<VerifyStep> {
    const suspects = this.#suspectRows.splice(0, PAGE);
    const versions = new Map(suspects.map(({ key, version }) => [JSON.stringify(key), version]));
    const mismatches: Mismatch[] = [];
    for await (const rows of this.comparer.rows.scan(suspects.map(({ key }) => key)))
      mismatches.push(...(await this.comparer.findMismatches(rows)));
    // The versions are read last, so that they vouch for the whole time until the documents were read.
    const unchanged = new Set(
      (await this.comparer.keys.find(mismatches.map(({ row }) => row.key)))
        .filter(({ key, version }) => versions.get(JSON.stringify(key)) === version)
        .map(({ key }) => JSON.stringify(key)),
    );
    for (const { row, id, finding } of mismatches) {
      if (unchanged.has(JSON.stringify(row.key))) yield* this.#report(id, finding, { resend: row.key });
      else this.totals.changing++;
    }
  }

  async *#confirmOrphans(): AsyncGenerator<VerifyStep> {
    const mergeStates = new Map(this.#suspectOrphans.splice(0, PAGE).map(({ id, merge }) => [id, merge]));
    for await (const page of readDocumentPages(this.target.index.readStore, [...mergeStates.keys()])) {
      const unchanged = page.filter(({ id, merge }) => mergeStates.get(id) === merge);
      for (const stored of await this.comparer.findOrphans(unchanged))
        yield* this.#report(
          stored.id,
          { kind: 'orphaned', id: stored.key, table: stored.table || undefined },
          { delete: stored },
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

/** A comparison that repairs nothing. */
export async function* verifyTable(target: VerifyTarget): AsyncGenerator<VerifyLine> {
  for await (const { line } of new Verifier(target).run()) yield line;
}
