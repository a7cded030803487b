import { type JoinPlan, planJoins } from '../../api/join-plan.js';
import type { Pipeline } from '../../api/pipeline.js';
import type { RelatedTable } from '../../api/relations.js';
import { BadInput, UserError } from '../../common/errors.js';
import type { Inputs } from '../../files/list-input-files.js';
import { readInputs } from '../../files/read-inputs.js';
import { Batcher } from '../../indexing/batches/batcher.js';
import { InFlight } from '../../indexing/batches/in-flight.js';
import type { EventOutcome, Ingester } from '../../indexing/batches/ingester.js';
import { describeFault, type InputOptions, readFileEvents } from '../../indexing/events/decode-file.js';
import type { SourceEvent, Stamp } from '../../indexing/events/event.js';
import { FileCheck } from '../../indexing/events/check-file-against-manifest.js';
import { findFileTable } from '../../indexing/events/name-table.js';
import { buildArrivalPosition, type Position } from '../../indexing/events/position.js';
import type { Store } from '../../store/client/tables.js';
import { takeArrivalNumber } from '../../store/coordination/source-epochs.js';
import { readColumnRecord } from '../../store/documents/seen-columns.js';
import { restateDocuments } from './restate-documents.js';

export interface FileLocation {
  path: string;
  line?: number;
  /** In place of the line, in a format that has none. Empty for the file as a whole. */
  place?: string;
}

export interface LoadReporter {
  /** Something was not indexed. The text may hold row content. */
  error(place: FileLocation, text: string): void;
  warning(place: FileLocation, text: string): void;
}

export interface LoadCounts {
  read: number;
  applied: number;
  stale: number;
  skipped: number;
  unrouted: number;
  rejected: number;
  /** Files that could not be read to their end. */
  failedFiles: number;
}

interface Item extends FileLocation {
  event: SourceEvent | BadInput;
}

/** Feeds files to the ingester, in batches and with bounded memory. */
export class FileLoader {
  readonly counts: LoadCounts = {
    read: 0,
    applied: 0,
    stale: 0,
    skipped: 0,
    unrouted: 0,
    rejected: 0,
    failedFiles: 0,
  };
  /** The warnings that have been given about whole files. */
  readonly warned = new Set<string>();
  /** The keys of the files and folders of documents that could not be read. */
  readonly #unread = new Set<string>();
  /** Something was not read, and there is no telling which documents it stands for. */
  #readInPart = false;
  readonly #plan: JoinPlan;
  /** With relations, the manifest's tables that the input has. */
  readonly #tables = new Set<string>();
  #turn = 0;
  #index = 0;

  constructor(
    private readonly parts: { pipeline: Pipeline; store: Store; ingester: Ingester },
    private readonly options: InputOptions,
    private readonly reporter: LoadReporter,
  ) {
    this.#plan = planJoins(parts.pipeline.spec);
  }

  /** Once `signal` aborts, what has been read is committed and the rest is left. */
  async run(inputs: Inputs, signal: AbortSignal): Promise<void> {
    const { batch } = this.parts.pipeline.spec.runtime;
    this.#turn = await takeArrivalNumber(this.parts.store);
    const batcher = new Batcher<Item>({ size: batch.size, waitMs: 250 });
    const inFlight = new InFlight(batch.inFlight, () => batcher.end('drop'));
    signal.addEventListener('abort', () => batcher.end('keep'));

    // Not awaited for itself: a read from a pipe cannot be interrupted.
    let failure: { error: unknown } | undefined;
    void this.#read(inputs, batcher)
      .catch((error: unknown) => (failure = { error }))
      .finally(() => batcher.end('keep'));

    for (let items = await batcher.next(); items; items = await batcher.next()) {
      inFlight.add(this.#ingest(items));
      await inFlight.waitForSlot();
    }
    await inFlight.waitForAll();
    if (failure) throw failure.error;
  }

  /**
   * Removes the rows that this run did not bring, but not the documents whose files it could not read. Resolves to their
   * number, or to undefined if it removed nothing because a row that was not read would count as gone.
   */
  async prune(): Promise<number | undefined> {
    const { pipeline, store, ingester } = this.parts;
    if (this.#readInPart || this.counts.rejected > 0) return undefined;
    const at = (index: number): Position =>
      buildArrivalPosition(pipeline.spec.source.epoch, { turn: this.#turn, index });
    for await (const events of restateDocuments(store, this.#unread, at(++this.#index)))
      if ((await ingester.ingest(events)).some(({ result }) => result === 'rejected')) return undefined;
    const { root = '', tables } = this.#plan;
    const isGiven = (topic: string): boolean =>
      tables.length === 0 || this.#tables.has(this.#plan.findTable(topic)?.name ?? root);
    for (const name of new Set([root, ...tables.map((table) => table.name)]))
      if (!isGiven(name))
        this.reporter.warning(
          { path: `the table ${name}` },
          'it is not pruned, since the input has no file of it',
        );
    return ingester.prune(at(0), isGiven);
  }

  async #read(inputs: Inputs, batcher: Batcher<Item>): Promise<void> {
    const { spec } = this.parts.pipeline;
    const nextStamp = (): Stamp => ({
      epoch: spec.source.epoch,
      arrival: { turn: this.#turn, index: ++this.#index },
    });
    const files = readInputs(
      inputs,
      {
        warning: (path, text) => this.reporter.warning({ path }, text),
        fault: (path, text, key) => this.#fail(path, text, key),
      },
      (file, reading) => readFileEvents(file, spec, { ...this.options, ...reading }, nextStamp),
    );
    for (const { file, path, records } of files) {
      // Documents all have the same columns, so the summary's warnings do for them.
      const check = typeof file === 'string' ? new FileCheck(spec, this.options.format) : undefined;
      const before = this.counts.read + this.counts.failedFiles;
      for await (const { line, place, bytes, value } of records) {
        if (batcher.ended) return;
        this.counts.read++;
        if (value === 'unrouted') {
          this.counts.unrouted++;
          continue;
        }
        check?.observe(value);
        if ('key' in value) this.#noteTable(this.#plan.findTable(value.key.table));
        batcher.push({ path, line, place, event: value }, bytes);
        await batcher.waitForRoom();
      }
      // A file with a header alone empties its table.
      if (check && this.options.format === 'rows' && this.counts.read + this.counts.failedFiles === before)
        this.#noteTable(findFileTable(path, spec, this.#plan)?.table);
      for (const text of check?.warnings((await readColumnRecord(this.parts.store)).names) ?? []) {
        this.warned.add(text);
        this.reporter.warning({ path }, text);
      }
    }
  }

  /** Undefined stands for the root. */
  #noteTable(table: RelatedTable | undefined): void {
    this.#tables.add(table?.name ?? this.#plan.root ?? '');
  }

  #fail(path: string, text: string, key: string | undefined): void {
    this.counts.failedFiles++;
    this.reporter.error({ path }, text);
    if (key === undefined) this.#readInPart = true;
    else this.#unread.add(key);
  }

  async #ingest(items: Item[]): Promise<void> {
    const outcomes = await this.parts.ingester.ingest(items.map((item) => item.event));
    items.forEach((item, index) => this.#record(item, outcomes[index] as EventOutcome));
  }

  #record(item: Item, outcome: EventOutcome): void {
    if (outcome.result === 'rejected') {
      // It would be the same for every other row.
      if (outcome.error.reason === 'position-kind')
        throw new UserError(`${item.path}: ${outcome.error.message}`);
      this.counts.rejected++;
      this.reporter.error(item, describeFault(outcome.error, this.parts.pipeline.spec));
    } else if (outcome.result === 'applied' || outcome.result === 'stale') {
      this.counts[outcome.result]++;
      const { event } = item;
      if (
        outcome.repeatsKey &&
        this.options.format === 'rows' &&
        !(event instanceof BadInput) &&
        'key' in event
      ) {
        this.reporter.warning(item, `duplicate key ${event.key.text}; the last row with it wins`);
      }
    } else this.counts[outcome.result === 'truncate' ? 'applied' : 'skipped']++;
  }
}
