import { getPipelineId } from '../../api/resource-names.js';
import type { Pipeline } from '../../api/pipeline.js';
import type { ModelRecipe } from '../../api/recipe.js';
import type { PipelineStatus } from '../../api/status.js';
import { UserError } from '../../common/errors.js';
import { computePercent } from '../../common/progress.js';
import { formatTimestamp } from '../../common/time.js';
import { type Claim, claimTables } from '../../store/coordination/claim-tables.js';
import type { Counts } from '../../store/status/count-documents.js';
import { MissingTable, StoreError } from '../../store/client/errors.js';
import { type IndexState, readIndexStates } from '../../store/schema/read-index-states.js';
import type { IndexOverview } from '../../store/status/read-index-status.js';
import { ForeignTables, prepareStore } from '../../store/schema/prepare-store.js';
import { readReports, type ReplicaReport } from '../../store/coordination/replica-reports.js';
import { toLayout } from '../../store/schema/define-schema.js';
import type { ServerAccess } from '../../store/client/connect-server.js';
import type { PipelineState } from '../../store/generations/pipeline-state.js';
import type { Store } from '../../store/client/tables.js';
import { readUsage } from '../../store/coordination/embedding-usage.js';
import { StoreTooOld, checkServerVersion } from '../../store/client/check-version.js';
import type { PipelineCache } from '../pipeline-cache.js';
import { type Health, toHealth } from '../status/health.js';

export interface StoreContents extends IndexOverview {
  index: NonNullable<PipelineStatus['index']>;
  budget: PipelineStatus['budget'];
  claim: Claim;
  /** What the store says of each generation's model. Others can write that. */
  models: ModelRecipe[];
  reports: ReplicaReport[];
  /** The next generation is built and merged, and has not served before. */
  promotable: boolean;
  manual: boolean;
  /** What had to be defined again. */
  repaired: string[];
}

export interface ObservedStore {
  health: Health;
  /** Absent if the store could not be read. */
  contents?: StoreContents;
}

const WORST_FIRST: IndexState['state'][] = ['Failed', 'Building', 'Merging', 'Ready'];

/** Defines what is missing of the schema, declares the spec's edits if asked, and reads how the index stands. */
export async function reconcileStore(
  pipeline: Pipeline,
  access: ServerAccess,
  memory: PipelineCache,
  options: { declare: boolean } = { declare: false },
): Promise<ObservedStore> {
  const store = memory.store(access, pipeline);
  try {
    return await prepareAndRead(store, pipeline, memory, options).catch((error: unknown) => {
      // A pod may have just made or removed a generation's table or index.
      if (error instanceof MissingTable) return prepareAndRead(store, pipeline, memory, options);
      throw error;
    });
  } catch (error) {
    if (error instanceof StoreTooOld) return { health: toHealth('failing', 'StoreTooOld', error.message) };
    if (error instanceof UserError) {
      return {
        health: toHealth(
          'stalled',
          error instanceof ForeignTables ? 'TablesTaken' : 'SpecDoesNotFit',
          error.message,
        ),
      };
    }
    if (!(error instanceof StoreError)) throw error;
    return {
      health: toHealth(
        'failing',
        'StoreUnavailable',
        `${error.message}; check the server, and spec.store.surrealdb`,
      ),
    };
  }
}

async function prepareAndRead(
  store: Store,
  pipeline: Pipeline,
  memory: PipelineCache,
  options: { declare: boolean },
): Promise<ObservedStore> {
  const prepared = await prepareStore(store, getPipelineId(pipeline), pipeline.spec, options);
  const { record, repaired } = prepared;
  const claim = await claimTables(store, memory.uid, formatTimestamp(new Date()));
  const reports = await readReports(store);
  const overview = await memory.overseer(store).read(prepared, pipeline.spec);
  const worst = await findWorstIndex(store, prepared, overview.counts);
  const { state = 'Ready', progress } = worst ?? {};
  const index =
    state === 'Building'
      ? { state, progress, summary: `${state} ${progress ?? 0}%` }
      : { state, summary: state };
  if (overview.build && state !== 'Building' && state !== 'Failed') {
    const { state: stage, percent } = overview.build;
    index.summary = stage === 'Complete' ? 'Rebuilt' : `Rebuilding ${percent}%`;
  }

  const tokensPerDay = pipeline.spec.embedding.limits?.tokensPerDay;
  const budget = tokensPerDay
    ? { tokensPerDay, spentTokens: (await readUsage(store)).usage.spent }
    : undefined;
  const warnings = [await checkServerVersion(store), ...(overview.warnings ?? [])].filter(
    (one) => one !== undefined,
  );
  const models = prepared.generations.map(({ recipe }) => recipe.embedding);
  const [promotable, manual] = [record.next?.stage === 'merged', record.policy.promotion === 'Manual'];
  return {
    health: assessIndexes(worst, store.tables.prefix),
    contents: { ...overview, index, budget, claim, models, warnings, reports, promotable, manual, repaired },
  };
}

/** Of the indexes that serve. Another generation's counts only if it has failed. */
async function findWorstIndex(
  store: Store,
  state: PipelineState,
  counts: Counts,
): Promise<(IndexState & { progress: number }) | undefined> {
  const { tables } = store;
  const serves = ({ table }: IndexState): boolean =>
    table === tables.document || tables.parseGeneration(table) === state.serving.number;
  return (await readIndexStates(store, toLayout(state)))
    .filter((index) => serves(index) || index.state === 'Failed')
    .map((index) => ({
      ...index,
      progress: computePercent(
        index.built,
        index.table === tables.document ? counts.documents : counts.chunks,
      ),
    }))
    .sort(
      (a, b) => WORST_FIRST.indexOf(a.state) - WORST_FIRST.indexOf(b.state) || a.progress - b.progress,
    )[0];
}

function assessIndexes(worst: IndexState | undefined, prefix: string): Health {
  const index = `${worst?.name ?? ''} ON ${worst?.table ?? ''}`;
  if (worst?.state === 'Failed') {
    return toHealth(
      'failing',
      'IndexFailed',
      `the build of an index failed; see INFO FOR INDEX ${index}, then run REMOVE INDEX ${index} to start it again`,
    );
  }
  if (worst?.state === 'Building')
    return toHealth('progressing', 'IndexBuilding', 'an index is being built; status.index shows how far');
  return toHealth('ready', 'Defined', `the tables ${prefix}__* and their indexes are defined`);
}
