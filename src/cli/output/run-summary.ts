import type { LoadCounts } from '../../runtime/files/file-loader.js';
import { readTotal } from '../../runtime/metrics.js';
import type { Runtime } from '../../runtime/runtime.js';
import type { Summary } from '../../runtime/index-summary.js';
import { formatBuild } from './generations.js';
import { formatCount } from './terminal.js';

export async function formatProgress(runtime: Runtime, counts: LoadCounts): Promise<string> {
  const done = counts.applied + counts.stale + counts.skipped + counts.unrouted + counts.rejected;
  const embedded = `${formatCount(await readTotal(runtime.metrics.embeddedTexts), 'text')} embedded`;
  const { build } =
    (await runtime.states.readRecent()).next && done === counts.read ? await runtime.summary() : {};
  return build
    ? `generation ${build.generation}: ${formatBuild(build)}, ${embedded}`
    : `${formatCount(counts.read, 'record')} read, ${done.toLocaleString('en-US')} done, ${embedded}`;
}

export async function formatRunSummary(
  { metrics }: Runtime,
  {
    documents,
    leftOutRows,
    chunks,
    incompleteDocuments: incomplete,
    pendingDocuments: pending,
    build,
  }: Summary,
  counts: LoadCounts,
  pruned: number | undefined,
  elapsedMs: number,
): Promise<string> {
  const [texts, tokens, reused] = await Promise.all([
    readTotal(metrics.embeddedTexts),
    readTotal(metrics.embeddingTokens),
    readTotal(metrics.reusedVectors),
  ]);
  const outcomes = formatNonZero({
    'already known': counts.stale,
    'not rows': counts.skipped,
    'for other routing keys': counts.unrouted,
    rejected: counts.rejected,
    [`${counts.failedFiles === 1 ? 'file' : 'files'} not read`]: counts.failedFiles,
    pruned: pruned ?? 0,
  });
  const lines = [
    `Read ${formatCount(counts.read, 'record')} in ${(elapsedMs / 1000).toFixed(1)} s: ${counts.applied.toLocaleString('en-US')} applied${outcomes}.`,
    `Embedded ${formatCount(texts, 'text')} (${formatCount(tokens, 'token')})${formatNonZero({ 'reused from the store': reused })}.`,
    `The index has ${formatCount(documents, 'document')} in ${formatCount(chunks, 'chunk')}${formatNonZero({ incomplete, pending })}.`,
    ...(leftOutRows === undefined ? [] : [`The condition leaves out ${formatCount(leftOutRows, 'row')}.`]),
    ...(build?.state === 'Complete'
      ? [`Generation ${build.generation} is complete: see ragctl eval --compare and ragctl promote.`]
      : []),
  ];
  return `${lines.join('\n')}\n`;
}

/** What the run should have done and has not, with the cause. */
export async function findUnfinishedWork(
  runtime: Runtime,
  { pendingDocuments, build }: Summary,
): Promise<string[]> {
  const { health, limiter, models } = runtime;
  const state = await runtime.state();
  const explain = (reason: string | undefined, spent = false): string =>
    spent ? "today's spec.embedding.limits.tokensPerDay is spent" : (reason ?? 'embedding did not finish');
  const faults: string[] = [];
  if (pendingDocuments > 0) {
    const cause = explain(health.states.embedding?.reason, limiter?.isBudgetSpent('pending'));
    faults.push(`documents are stored but not yet searchable: ${cause}. Run again to embed them.`);
  }
  if (build && (build.state !== 'Complete' || state.record.policy.promotion === 'Automatic')) {
    const cause = build.refusedDocuments
      ? `the new model refuses text of ${formatCount(build.refusedDocuments, 'document')}`
      : explain((await models.report(state))?.reason, limiter?.isBudgetSpent('background'));
    faults.push(`generation ${state.serving.number} still serves, and not ${build.generation}: ${cause}.`);
  }
  return faults;
}

/** The counts that are not zero, each after a comma. */
function formatNonZero(counts: Record<string, number>): string {
  return Object.entries(counts)
    .filter(([, number]) => number > 0)
    .map(([label, number]) => `, ${number.toLocaleString('en-US')} ${label}`)
    .join('');
}
