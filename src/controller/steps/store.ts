import { ownerOf } from '../../api/names.js';
import type { Pipeline } from '../../api/pipeline.js';
import type { PipelineStatus } from '../../api/status.js';
import { UserError } from '../../common/errors.js';
import { timestamp } from '../../common/time.js';
import { type Claim, claimTables } from '../../store/claim.js';
import type { Counts } from '../../store/counts.js';
import { StoreError } from '../../store/errors.js';
import { type IndexState, readIndexStates } from '../../store/index-state.js';
import { ForeignTables, prepareStore } from '../../store/prepare.js';
import { readReports, type Report } from '../../store/reports.js';
import type { ServerAccess } from '../../store/server.js';
import type { Memory } from '../memory.js';
import { type Verdict, verdict } from '../verdict.js';

export interface StoreFindings {
  verdict: Verdict;
  /** Absent if the store could not be read. */
  seen?: {
    counts: Counts;
    dimension: number | undefined;
    index: NonNullable<PipelineStatus['index']>;
    claim: Claim;
    reports: Report[];
    /** What had to be defined again. */
    repaired: string[];
  };
}

const WORST_FIRST: IndexState['state'][] = ['Failed', 'Building', 'Merging', 'Ready'];

/** Defines what is missing of the schema, claims the tables, and reads how the index stands. */
export async function reconcileStore(
  pipeline: Pipeline,
  access: ServerAccess,
  memory: Memory,
): Promise<StoreFindings> {
  const store = memory.store(access, pipeline);
  try {
    const prepared = await prepareStore(store, ownerOf(pipeline), pipeline.spec);
    const { serving, repaired } = prepared;
    const claim = await claimTables(store, memory.uid, timestamp(new Date()));
    const reports = await readReports(store);
    const counts = await memory.counts(store, serving.number);
    const [worst] = (await readIndexStates(store, prepared))
      .map((index) => ({
        ...index,
        progress: progressOf(index, index.table === store.tables.document ? counts.documents : counts.chunks),
      }))
      .sort((a, b) => WORST_FIRST.indexOf(a.state) - WORST_FIRST.indexOf(b.state) || a.progress - b.progress);
    const { state = 'Ready', progress } = worst ?? {};
    const index =
      state === 'Building'
        ? { state, progress, summary: `${state} ${progress ?? 0}%` }
        : { state, summary: state };
    return {
      verdict: verdictOf(worst, store.tables.prefix),
      seen: { counts, dimension: serving.dimension, index, claim, reports, repaired },
    };
  } catch (error) {
    if (error instanceof UserError) {
      return {
        verdict: verdict(
          'stalled',
          error instanceof ForeignTables ? 'TablesTaken' : 'SpecDoesNotFit',
          error.message,
        ),
      };
    }
    if (!(error instanceof StoreError)) throw error;
    return {
      verdict: verdict(
        'failing',
        'StoreUnavailable',
        `${error.message}; check the server, and spec.store.surrealdb`,
      ),
    };
  }
}

/** Never 100, since writes that came during a build are still to be added after the rest. */
function progressOf({ built }: IndexState, total: number): number {
  return Math.min(99, Math.floor((100 * built) / Math.max(total, 1)));
}

function verdictOf(worst: IndexState | undefined, prefix: string): Verdict {
  const index = `${worst?.name ?? ''} ON ${worst?.table ?? ''}`;
  if (worst?.state === 'Failed') {
    return verdict(
      'failing',
      'IndexFailed',
      `the build of an index failed; see INFO FOR INDEX ${index}, then run REMOVE INDEX ${index} to start it again`,
    );
  }
  if (worst?.state === 'Building')
    return verdict('progressing', 'IndexBuilding', 'an index is being built; status.index shows how far');
  return verdict('ready', 'Defined', `the tables ${prefix}__* and their indexes are defined`);
}
