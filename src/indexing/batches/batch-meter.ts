import type { IndexingMetrics, LoadRecorder } from './dependencies.js';
import type { PlannedWrite } from './plan-writes.js';
import type { Stopwatch } from './stopwatch.js';

/** For the metric of tokens saved, which is not worth a tokenizer's time. */
const CHARACTERS_A_TOKEN = 4;

/** Turns what batches do into the replica's metrics and load. */
export class BatchMeter {
  constructor(
    private readonly metrics: IndexingMetrics,
    private readonly load: LoadRecorder,
  ) {}

  /** `items` is what the batch counts for in the replica's rate. */
  recordCommit(writes: PlannedWrite[], items: number, stopwatch: Stopwatch): void {
    const plans = writes.flatMap((write) => write.plans);
    const sum = (count: (plan: (typeof plans)[number]) => number): number =>
      plans.reduce((total, plan) => total + count(plan), 0);
    const { reusedVectors, savedTokens, chunkWrites } = this.metrics;
    reusedVectors.inc(sum(({ reused }) => reused));
    savedTokens.inc({ reason: 'reused' }, approximateTokens(sum(({ saved }) => saved.reused)));
    chunkWrites.inc(
      { operation: 'add' },
      sum(({ changes }) => changes.addedTexts.length),
    );
    chunkWrites.inc(
      { operation: 'remove' },
      sum(({ changes }) => changes.removed.length),
    );
    this.load.record(items, stopwatch);
  }

  recordConflict(): void {
    this.metrics.conflicts.inc();
  }

  /** So many characters of a changed document needed no embedding, since they were as before. */
  recordUnchanged(characters: number): void {
    this.metrics.savedTokens.inc({ reason: 'unchanged' }, approximateTokens(characters));
  }

  /** A change that the source committed at that time can now be found. */
  recordSearchable(committedAt: number | undefined): void {
    if (committedAt !== undefined)
      this.metrics.searchableSeconds.observe(Math.max(0, Date.now() - committedAt) / 1000);
  }
}

function approximateTokens(characters: number): number {
  return Math.ceil(characters / CHARACTERS_A_TOKEN);
}
