import { digest } from '../../common/digest.js';
import { mapYields } from '../../common/map-yields.js';
import { sleep } from '../../common/time.js';
import { Unavailable } from '../../search/request.js';
import { toRelatedStore } from '../../store/client/tables.js';
import { isLeftOut, isShown, type StoredDocument } from '../../store/documents/document-record.js';
import { scanDocuments } from '../../store/documents/scan-documents.js';
import { type DocumentRecords, scanDocumentRecords } from '../../store/documents/scan-records.js';
import { scanStrayEntries } from '../../store/joins/audit-entries.js';
import { getWantedRelations } from './compared-relations.js';
import { buildIntegrityCheck, type IntegrityCheck, parseStoredRow } from './document-integrity.js';
import { ENTRY_DAMAGE, findEntryDamage, listOwnedEntries } from './entry-integrity.js';
import { createTotals, type VerifyLine } from './findings.js';
import { JoinComparer } from './join-comparer.js';
import type { Remedy } from './repair.js';
import { RowComparer } from './row-comparer.js';
import { type Drift, suspectJoins, suspectOrphans, suspectRows, type Suspects } from './suspects.js';
import type { ComparedRelations, VerifyTarget } from './table-and-index.js';
import { waitForTouches } from './wait-for-touches.js';

interface VerifyStep {
  line: VerifyLine;
  remedy?: Remedy;
}

type Steps = AsyncGenerator<VerifyStep>;

const MAX_SUSPECTS = 5000;
const PROGRESS_EVERY_MS = 1000;

/** One comparison of the tables with the index, in bounded memory but for the ids of what is wrong. */
export class Verifier {
  readonly totals = createTotals();
  readonly #root: RowComparer;
  readonly #related: RowComparer[];
  /** Absent while an edit of the relations is under way, when documents and join entries may be old or new. */
  readonly #joins: JoinComparer | undefined;
  readonly #reported = new Set<string>();
  readonly #suspects: Suspects[] = [];
  #pageBeganAt = performance.now();

  constructor(private readonly target: VerifyTarget) {
    const { db, index, root, relations } = target;
    this.#root = new RowComparer(db, index.readStore, root);
    this.#related = [...(relations?.tables.values() ?? [])].map(
      (table) => new RowComparer(db, toRelatedStore(index.readStore), table),
    );
    this.#joins = relations && !relations.editing ? new JoinComparer(db, this.#root, relations) : undefined;
  }

  /** The same for the same wrong documents under the same spec. */
  get fingerprint(): string {
    const { source, document, chunking, embedding } = this.target.index.pipeline.spec;
    return digest(JSON.stringify([source.epoch, document, chunking, embedding, [...this.#reported].sort()]));
  }

  /** Causes come before the documents that they spoil. Throws PostgresError, StoreError, BrokerError or Unavailable. */
  async *run(): Steps {
    const { relations, index } = this.target;
    for (const comparer of [...this.#related, this.#root]) yield* this.#checkRows(comparer);
    yield* this.#confirm(1);
    if (relations) yield* this.#checkRelatedRecords(relations);
    if (this.#joins) {
      yield* this.#checkStrayEntries();
      yield* this.#wait(waitForTouches(index.readStore));
    }
    yield* this.#checkDocuments();
    yield* this.#confirm(1);

    const uncompared = [
      ...this.#root.uncompared,
      ...this.#related.flatMap(({ compared, uncompared: names }) =>
        names.map((name) => `${compared.table.name}.${name}`),
      ),
      ...(this.#joins?.listUncompared() ?? []),
    ];
    yield {
      line: {
        type: 'summary',
        ...this.totals,
        uncompared,
        ...(relations?.editing && { joinsUncompared: true }),
      },
    };
  }

  async *#checkRows(comparer: RowComparer): Steps {
    const counter = comparer === this.#root ? 'rows' : 'relatedRows';
    for await (const rows of comparer.rows.scan()) {
      this.totals[counter] = (this.totals[counter] ?? 0) + rows.length;
      const mismatches = await comparer.findMismatches(rows);
      yield* this.#suspect(
        suspectRows(
          comparer,
          mismatches.map(({ row }) => row),
        ),
      );
      yield* this.#throttle(rows.length);
    }
  }

  async *#checkRelatedRecords({ plan, editing }: ComparedRelations): Steps {
    const store = toRelatedStore(this.target.index.readStore);
    for await (const page of scanDocuments(store)) {
      const sound: StoredDocument[] = [];
      for (const stored of page) {
        const { id, revision } = stored;
        const row = parseStoredRow(stored);
        const isKnown = this.#related.some(({ compared }) => compared.topic === stored.table);
        if (row && (isKnown || !row.live || editing || !this.target.sole)) sound.push(stored);
        else {
          await this.#checkUnedited();
          const finding = row
            ? ({
                kind: 'orphaned',
                id: stored.key,
                table: stored.table,
                detail: 'it is of another table',
              } as const)
            : ({ kind: 'stale', id, detail: 'its record cannot be read' } as const);
          yield* this.#report({
            id,
            finding: { ...finding, related: true },
            remedy: { eraseRelated: { id, revision } },
          });
        }
      }
      for (const comparer of this.#related) {
        const own = sound.filter(
          ({ table, state }) => table === comparer.compared.topic && state !== 'deleted',
        );
        yield* this.#suspect(suspectOrphans(comparer, await comparer.findOrphans(own)));
      }
      for (const { stored, altered } of editing ? [] : await findEntryDamage(store, plan, sound)) {
        await this.#checkUnedited();
        const finding = {
          kind: 'stale',
          id: stored.key,
          table: stored.table,
          related: true,
          detail: ENTRY_DAMAGE,
        } as const;
        yield* this.#report({ id: stored.id, finding, remedy: { rewriteRelated: stored.id, altered } });
      }
      yield this.#progress();
      yield* this.#throttle(sound.length);
    }
  }

  async *#checkStrayEntries(): Steps {
    const { readStore } = this.target.index;
    for (const kind of listOwnedEntries(readStore)) {
      for await (const strays of scanStrayEntries(readStore, kind)) {
        for (const id of strays) {
          // An entry's id holds the values that its list is ordered by.
          const finding = { kind: 'orphaned', id: digest(id), detail: 'a join entry with no row' } as const;
          yield* this.#report({ id, finding, remedy: { eraseEntry: id, kind } });
        }
        yield this.#progress();
      }
    }
  }

  async *#checkDocuments(): Steps {
    const { states, readStore } = this.target.index;
    const state = await states.read();
    const findDamage = await buildIntegrityCheck(state);
    for await (const page of scanDocumentRecords(readStore, state.serving.number)) {
      const own: StoredDocument[] = [];
      for (const records of page) yield* this.#inspect(records, findDamage, own);
      yield* this.#suspect(suspectOrphans(this.#root, await this.#root.findOrphans(own)));
      yield* this.#throttle(own.length);
      yield* this.#checkJoins(own);
    }
  }

  async *#checkJoins(documents: StoredDocument[]): Steps {
    const [joins, { relations, index }] = [this.#joins, this.target];
    if (!joins || !relations) return;
    for (const { stored, altered } of await findEntryDamage(index.readStore, relations.plan, documents)) {
      await this.#checkUnedited();
      const finding = {
        kind: 'stale',
        id: stored.key,
        table: stored.table || undefined,
        detail: ENTRY_DAMAGE,
      } as const;
      yield* this.#report({ id: stored.id, finding, remedy: { reassemble: stored.id, altered } });
    }
    const open = documents.filter((stored) => isShown(stored) && !this.#reported.has(stored.id));
    const mismatches = yield* mapYields(joins.findMismatches(open), (rows) => this.#throttle(rows));
    yield* this.#suspect(suspectJoins(joins, index.readStore, mismatches));
  }

  #progress(waitingFor?: string): VerifyStep {
    return { line: { type: 'progress', ...this.totals, ...(waitingFor && { waitingFor }) } };
  }

  async *#wait(reasons: AsyncIterable<string>): Steps {
    for await (const waitingFor of reasons) yield this.#progress(waitingFor);
  }

  /** Lets a page of so many rows take its share of a second, and keeps reporting meanwhile. */
  async *#throttle(rows: number): Steps {
    yield this.#progress();
    if (rows === 0) return;
    const until = this.#pageBeganAt + (rows * 1000) / this.target.rowsPerSecond;
    while (performance.now() < until) {
      await sleep(Math.min(until - performance.now(), PROGRESS_EVERY_MS));
      yield this.#progress();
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
      yield* this.#report({
        id,
        finding: { kind: stored ? 'stale' : 'orphaned', id: key, detail },
        remedy: { erase },
      });
      return;
    }
    const named = { id: stored.key, table: stored.table || undefined };
    const ours = stored.table === this.target.root.topic;
    if (row.live && (ours || this.target.sole)) {
      if (isLeftOut(stored)) this.totals.leftOut = (this.totals.leftOut ?? 0) + 1;
      else this.totals.documents++;
    }
    const detail = findDamage(records, stored, row);
    if (row.live && !ours && this.target.sole) {
      const finding = { kind: 'orphaned', ...named, detail: 'it is of another table' } as const;
      yield* this.#report({ id, finding, remedy: { delete: stored } });
    } else if (detail !== undefined)
      yield* this.#report({ id, finding: { kind: 'stale', ...named, detail }, remedy: { erase } });
    else if (row.live && ours) own.push(stored);
  }

  async *#suspect(suspects: Suspects): Steps {
    if (suspects.count === 0) return;
    this.#suspects.push(suspects);
    yield* this.#confirm(MAX_SUSPECTS);
  }

  /** Once there are `threshold` suspects, waits for the events on their way. A difference that outlasts them, unchanged, is real. */
  async *#confirm(threshold: number): Steps {
    if (this.#suspects.reduce((sum, { count }) => sum + count, 0) < threshold) return;
    yield* this.#wait(this.target.settle());
    if (this.#joins) yield* this.#wait(waitForTouches(this.target.index.readStore));

    for (const suspects of this.#suspects.splice(0)) {
      const confirmed: Drift[] = [];
      for await (const outcome of suspects.confirm()) {
        if (outcome === 'changing') this.totals.changing++;
        else if (outcome === 'busy') yield this.#progress();
        else confirmed.push(outcome);
      }
      if (confirmed.length > 0) await this.#checkUnedited();
      for (const drift of confirmed) yield* this.#report(drift);
      yield this.#progress();
    }
  }

  /** What an edit of the relations changes in the store would look like drift. Throws Unavailable. */
  async #checkUnedited(): Promise<void> {
    const { relations, index } = this.target;
    const { record } = await index.states.read();
    if (getWantedRelations(record) !== relations?.wanted || (record.relationEdit && !relations?.editing))
      throw new Unavailable('the relations were edited during the check; ask again');
  }

  *#report({ id, finding, remedy }: Drift): Generator<VerifyStep> {
    // A row of a table that is related to itself has one id in both of its places.
    const name = finding.related ? `related ${id}` : id;
    if (this.#reported.has(name)) return;
    this.#reported.add(name);
    this.totals[finding.kind]++;
    yield { line: { type: 'finding', ...finding }, remedy };
  }
}

/** A comparison that repairs nothing. */
export async function* verifyTable(target: VerifyTarget): AsyncGenerator<VerifyLine> {
  for await (const { line } of new Verifier(target).run()) yield line;
}
