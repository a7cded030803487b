import type { Pipeline } from '../../api/pipeline.js';
import { getPipelineId } from '../../api/resource-names.js';
import type { BuildStatus } from '../../api/status.js';
import { UserError } from '../../common/errors.js';
import { computePercent } from '../../common/percent-and-trend.js';
import { formatTimestamp } from '../../common/time.js';
import { checkServerVersion, StoreTooOld } from '../../store/client/check-version.js';
import { MissingTable, StoreError } from '../../store/client/errors.js';
import type { Store } from '../../store/client/tables.js';
import { claimTables } from '../../store/coordination/claim-tables.js';
import { readUsage } from '../../store/coordination/embedding-usage.js';
import { readReports } from '../../store/coordination/replica-reports.js';
import type { PipelineState } from '../../store/generations/pipeline-state.js';
import { toLayout } from '../../store/schema/define-schema.js';
import { ForeignTables, prepareStore } from '../../store/schema/prepare-store.js';
import { type IndexState, readIndexStates } from '../../store/schema/read-index-states.js';
import { countRows, type Counts } from '../../store/status/count-documents.js';
import type { IndexStatusReader } from '../../store/status/read-index-status.js';
import type { Connections } from '../connections.js';
import type { EventRecorder } from '../event-recorder.js';
import type { ObservedStore, StoreContents } from '../observed-state.js';
import type { ResolvedSecrets } from '../secrets/resolve.js';
import { type Health, NOT_CHECKED, toHealth } from '../status/part-health.js';

const WORST_FIRST: IndexState['state'][] = ['Failed', 'Building', 'Merging', 'Ready'];

type IndexProgress = IndexState & { progress: number };

/**
 * Defines what is missing of the schema, claims the tables for the resource with that `uid`, and reads how the index
 * stands. The spec's edits are declared only if no Secret is missing, since no pod could carry them out.
 */
export async function reconcileStore(
  connections: Connections,
  events: Pick<EventRecorder, 'record'>,
  pipeline: Pipeline,
  secrets: Pick<ResolvedSecrets, 'store' | 'missing' | 'complete'>,
  uid: string,
): Promise<ObservedStore> {
  if (!secrets.store) return { health: secrets.missing.store ?? NOT_CHECKED };
  const store = connections.store(secrets.store, pipeline);
  const attempt = (): Promise<ObservedStore> =>
    prepareAndRead(store, connections.indexStatus(store), pipeline, { uid, declare: secrets.complete });
  const observed = await attempt()
    .catch((error: unknown) => {
      // A pod may have just made or removed a generation's table or index.
      if (error instanceof MissingTable) return attempt();
      throw error;
    })
    .catch((error: unknown): ObservedStore => ({ health: explainStoreError(error) }));

  const repaired = observed.contents?.repaired ?? [];
  if (repaired.length > 0) await events.record('Warning', 'Repaired', `defined ${repaired.join(', ')} again`);
  return observed;
}

/** Throws the error itself if it is of another kind. */
function explainStoreError(error: unknown): Health {
  if (error instanceof StoreTooOld) return toHealth('failing', 'StoreTooOld', error.message);
  if (error instanceof UserError)
    return toHealth(
      'stalled',
      error instanceof ForeignTables ? 'TablesTaken' : 'SpecDoesNotFit',
      error.message,
    );
  if (!(error instanceof StoreError)) throw error;
  return toHealth(
    'failing',
    'StoreUnavailable',
    `${error.message}; check the server, and spec.store.surrealdb`,
  );
}

async function prepareAndRead(
  store: Store,
  indexStatus: IndexStatusReader,
  pipeline: Pipeline,
  { uid, declare }: { uid: string; declare: boolean },
): Promise<ObservedStore> {
  const prepared = await prepareStore(store, getPipelineId(pipeline), pipeline.spec, { declare });
  const claim = await claimTables(store, uid, formatTimestamp(new Date()));
  const reports = await readReports(store);
  const overview = await indexStatus.read(prepared, pipeline.spec);
  const worst = await findWorstIndex(store, prepared, overview.counts);
  const tokensPerDay = pipeline.spec.embedding.limits?.tokensPerDay;
  const budget = tokensPerDay
    ? { tokensPerDay, spentTokens: (await readUsage(store)).usage.spent }
    : undefined;
  const warnings = [await checkServerVersion(store), ...(overview.warnings ?? [])].filter(
    (one) => one !== undefined,
  );
  return {
    health: assessIndexes(worst, store.tables.prefix),
    contents: {
      ...overview,
      index: toIndexStatus(worst, overview.build),
      budget,
      claim,
      models: prepared.generations.map(({ recipe }) => recipe.embedding),
      warnings,
      reports,
      promotable: prepared.record.next?.stage === 'merged',
      manualPromotion: prepared.record.policy.promotion === 'Manual',
      repaired: prepared.repaired,
    },
  };
}

function toIndexStatus(
  worst: IndexProgress | undefined,
  build: BuildStatus | undefined,
): StoreContents['index'] {
  const { state = 'Ready', progress } = worst ?? {};
  if (state === 'Building') return { state, progress, summary: `${state} ${progress ?? 0}%` };
  if (!build || state === 'Failed') return { state, summary: state };
  return { state, summary: build.state === 'Complete' ? 'Rebuilt' : `Rebuilding ${build.percent}%` };
}

/** Of the indexes that serve. Another generation's counts only if it has failed. */
async function findWorstIndex(
  store: Store,
  state: PipelineState,
  counts: Counts,
): Promise<IndexProgress | undefined> {
  const { tables } = store;
  const serves = ({ table }: IndexState): boolean =>
    table === tables.document || tables.parseGeneration(table) === state.serving.number;
  return (await readIndexStates(store, toLayout(state)))
    .filter((index) => serves(index) || index.state === 'Failed')
    .map((index) => ({
      ...index,
      progress: computePercent(
        index.built,
        index.table === tables.document ? countRows(counts) : counts.chunks,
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
