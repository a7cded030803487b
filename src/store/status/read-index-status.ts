import type { PipelineSpec } from '../../api/pipeline.js';
import { diffRecipes } from '../../api/recipe.js';
import { ROLES } from '../../api/spec/generations.js';
import type {
  BuildStatus,
  GenerationStatus,
  RelationsStatus,
  ReshapeStatus,
  Warning,
} from '../../api/status.js';
import { computePercent, Trend } from '../../common/percent-and-trend.js';
import { formatTimestamp } from '../../common/time.js';
import type { Store } from '../client/tables.js';
import { readScanCursor } from '../coordination/scan-cursors.js';
import { countPending } from '../documents/pending-marks.js';
import { readRefusals } from '../documents/find-refused-documents.js';
import {
  type Generation,
  mayLeaveOut,
  type PipelineState,
  usesRelations,
} from '../generations/pipeline-state.js';
import { countTouches } from '../joins/touches.js';
import { AggregateCache } from './aggregate-cache.js';
import { ColumnCheck } from './check-column-names.js';
import { countRows, type Counts, lacksText, readCounts } from './count-documents.js';
import { RelationsStatusReader } from './read-relations-status.js';

const RATE_WINDOW_MS = 60_000;

const NO_TEXT: Warning = {
  reason: 'NoText',
  message:
    'no document has any text, so no search finds anything; name the columns that hold it in spec.document.template',
};

const NO_ROW_MATCHES: Warning = {
  reason: 'NoRowMatches',
  message:
    'spec.document.where leaves out every row, so no search finds anything; check its values, in which letter case counts',
};

export interface IndexOverview {
  /** Of the generation that serves. */
  counts: Counts;
  generations: GenerationStatus[];
  build?: BuildStatus;
  reshape?: ReshapeStatus;
  relations?: RelationsStatus;
  warnings?: Warning[];
}

/** The documents with text that the next generation's model refuses, and the serving one's does not. */
export async function countNewRefusals(store: Store, { serving, next }: PipelineState): Promise<number> {
  return (await readRefusals(store)).filter(
    ({ generations }) => generations.includes(next?.number ?? 0) && !generations.includes(serving.number),
  ).length;
}

/** Reads the status of a pipeline's index. It counts again only after a change, and tracks a build's rate. */
export class IndexStatusReader {
  readonly #counts: AggregateCache<Counts>;
  readonly #remaining: AggregateCache<{ remaining: number; refused: number }>;
  readonly #columns: ColumnCheck;
  readonly #relations: RelationsStatusReader;
  #buildTrend: { generation: number; trend: Trend } | undefined;

  constructor(private readonly store: Store) {
    this.#counts = new AggregateCache(store);
    this.#remaining = new AggregateCache(store);
    this.#columns = new ColumnCheck(store);
    this.#relations = new RelationsStatusReader(store);
  }

  /** The spec's column names are checked against the rows. Throws StoreError. */
  async read(state: PipelineState, spec: PipelineSpec): Promise<IndexOverview> {
    const { serving, next, record } = state;
    const conditional = mayLeaveOut(record);
    // Touches turn into pending marks, so they are counted first.
    const touches = usesRelations(record) ? await countTouches(this.store) : undefined;
    const stored = await this.#counts.get(() => readCounts(this.store, serving.number, conditional), {
      subject: JSON.stringify([serving.number, conditional, record.retest, touches === 0]),
    });
    const counts = { ...stored, pending: stored.pending + (touches ?? 0) };
    const joins =
      touches === undefined
        ? undefined
        : await this.#relations.read(record, {
            roots: countRows(counts),
            touches,
            anyIncomplete: counts.incomplete > 0,
          });
    const warnings = [
      ...(await this.#columns.findWarnings(spec, countRows(counts))),
      ...(joins?.warnings ?? []),
      ...(counts.documents === 0 && counts.leftOut && record.retest === undefined ? [NO_ROW_MATCHES] : []),
      ...((await lacksText(this.store, serving.number, counts)) ? [NO_TEXT] : []),
    ];
    return {
      counts,
      warnings: warnings.length > 0 ? warnings : undefined,
      generations: toGenerationStatuses(state),
      build: next && (await this.#readBuildStatus(state, next, counts.documents)),
      relations: joins?.relations,
      reshape: await this.#readReshapeStatus(state, countRows(counts)),
    };
  }

  /** Where both scans are due, the progress is that of the retest, which goes first. */
  async #readReshapeStatus({ record }: PipelineState, rows: number): Promise<ReshapeStatus | undefined> {
    const { reshape, retest } = record;
    const reshaped = reshape && (await readScanCursor(this.store, 'reshape', reshape.id));
    const cursor = retest === undefined ? reshaped : await readScanCursor(this.store, 'retest', retest);
    if (!cursor) return undefined;
    return {
      percent: computePercent(cursor.count, rows),
      purging: reshape?.purging === true && !reshaped?.done,
      ...(retest !== undefined && { retesting: true }),
    };
  }

  async #readBuildStatus(state: PipelineState, next: Generation, documents: number): Promise<BuildStatus> {
    const { store } = this;
    const stage = state.record.next?.stage;
    const cursor = stage === 'building' ? await readScanCursor(store, 'mark', next.number) : undefined;
    const unmarked = cursor && !cursor.done ? Math.max(0, documents - cursor.count) : 0;
    const { remaining, refused } = await this.#remaining.get(
      async () => ({
        remaining: unmarked + (await countPending(store, next.number)),
        refused: await countNewRefusals(store, state),
      }),
      { subject: JSON.stringify([state.record.next, cursor?.done]) },
    );
    if (this.#buildTrend?.generation !== next.number)
      this.#buildTrend = { generation: next.number, trend: new Trend(RATE_WINDOW_MS) };
    const rate = -(this.#buildTrend.trend.add(remaining, performance.now()) ?? 0);

    const building = stage === 'building' || (stage !== 'merging' && remaining > 0);
    return {
      generation: next.number,
      state: building ? 'Building' : stage === 'merging' ? 'Merging' : 'Complete',
      percent: building ? computePercent(documents - remaining, documents) : 100,
      remainingDocuments: remaining,
      refusedDocuments: refused || undefined,
      secondsLeft: building && rate > 0 ? Math.ceil(remaining / rate) : undefined,
      changes: diffRecipes(state.serving.recipe, next.recipe),
    };
  }
}

function toGenerationStatuses(state: PipelineState): GenerationStatus[] {
  const { previous, policy } = state.record;
  const until = previous && formatTimestamp(new Date(previous.since + policy.keepPreviousSeconds * 1000));
  return ROLES.flatMap((role) => {
    if (!state[role]) return [];
    const { number, dimension, recipe } = state[role];
    const { model, apiKeySecretRef } = recipe.embedding;
    return {
      number,
      role,
      model: model || undefined,
      dimension,
      apiKeySecretRef,
      ...(role === 'previous' && { until }),
    };
  });
}
