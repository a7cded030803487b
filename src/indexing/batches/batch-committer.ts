import { computeBackoff, sleep } from '../../common/time.js';
import { Conflict, TooLarge } from '../../store/client/errors.js';
import type { Store } from '../../store/client/tables.js';
import { commitDocuments } from '../../store/documents/commit-documents.js';
import { getJoinPlan } from '../../store/generations/get-join-plan.js';
import type { PipelineState } from '../../store/generations/pipeline-state.js';
import { buildTombstone, omitColumns, type Row } from '../events/row.js';
import type { BatchMeter } from './batch-meter.js';
import { BATCH_BYTES, MAX_COMMIT_BYTES, measureCommit } from './batch-size.js';
import type { ChunkPlanner, VectorCache } from './chunk-planner.js';
import { joinDocuments, type JoinOptions } from './join-documents.js';
import { type PlannedWrite, planWrites, type WriteContext } from './plan-writes.js';
import { Stopwatch } from './stopwatch.js';
import { type WorkingEntry, WorkingSet } from './working-set.js';
import type { Writer, WriterPool } from './fenced-writer-pool.js';

const CONFLICT_RETRIES = 50;

export interface Batch
  extends Pick<WriteContext, 'forced' | 'retried' | 'only' | 'divisible' | 'deferred'>, JoinOptions {
  ids: string[];
  /** Changes the working set as it needs, and returns the entries to write. It runs again after each conflict. */
  select: (workingSet: WorkingSet, writer: Writer) => WorkingEntry[] | Promise<WorkingEntry[]>;
  /** Returns those of the planned writes that are to be committed. */
  finish?: (writes: PlannedWrite[]) => PlannedWrite[];
}

/** Reads, plans and commits one batch, and starts again until its compare-and-set holds. */
export class BatchCommitter {
  constructor(
    private readonly store: Store,
    private readonly writers: WriterPool,
    private readonly planner: ChunkPlanner,
    private readonly meter: BatchMeter,
    private readonly accessColumns: string[],
  ) {}

  /** Throws StoreError, BatchTooLarge if the batch is divisible, or else BadInput. */
  async commit({ ids, select, finish = (writes) => writes, ...context }: Batch): Promise<PlannedWrite[]> {
    const cache: VectorCache = new Map();
    const stopwatch = new Stopwatch();
    let maxBytes = MAX_COMMIT_BYTES;
    const attempt = async (writer: Writer): Promise<PlannedWrite[]> => {
      const workingSet = new WorkingSet(this.store, writer, context.divisible, fitDocuments(writer.state));
      await stopwatch.time('read', () => workingSet.load(ids));
      const entries = await select(workingSet, writer);
      await stopwatch.time('read', () => joinDocuments(this.store, entries, writer.state, context));
      const writes = finish(
        await planWrites(
          entries,
          { ...context, state: writer.state, cache, stopwatch, maxBytes, accessColumns: this.accessColumns },
          this.planner,
        ),
      );
      try {
        if (writes.length > 0)
          await stopwatch.time('commit', () => commitDocuments(this.store, writer.id, writes));
      } catch (error) {
        // No store is too small for a usual batch, so for one of those this is an outage like any other.
        if (!(error instanceof TooLarge) || measureCommit(writes) <= BATCH_BYTES.written) throw error;
        maxBytes = measureCommit(writes) - 1;
        return attempt(writer);
      }
      return writes;
    };

    const writes = await this.retry(attempt);
    this.meter.recordCommit(writes, context.only === undefined ? ids.length : writes.length, stopwatch);
    return writes;
  }

  /** Runs `attempt` with a writer, and again after each conflict. */
  async retry<T>(attempt: (writer: Writer) => Promise<T>): Promise<T> {
    for (let conflicts = 0; ; conflicts++) {
      try {
        return await this.writers.use(attempt);
      } catch (error) {
        if (!(error instanceof Conflict) || conflicts === CONFLICT_RETRIES) throw error;
        this.meter.recordConflict();
        await sleep(computeBackoff(conflicts, 5, 1000));
      }
    }
  }
}

/** It goes by the store's state, since this replica's own spec may be older. */
function fitDocuments({ record, shape }: PipelineState): (table: string, row: Row) => Row {
  const plan = getJoinPlan(record);
  return (table, row) => (plan.isRoot(table) ? omitColumns(row, shape.exclude) : buildTombstone(row.rank));
}
