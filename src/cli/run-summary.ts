import type { Tally } from '../runtime/files/load.js';
import type { Summary } from '../runtime/http/schemas.js';
import { totalOf } from '../runtime/metrics.js';
import type { Runtime } from '../runtime/runtime.js';
import { describeBuild } from './generations.js';
import { count } from './terminal.js';

export async function progressLine(runtime: Runtime, tally: Tally): Promise<string> {
  const done = tally.applied + tally.stale + tally.skipped + tally.unrouted + tally.rejected;
  const embedded = `${count(await totalOf(runtime.metrics.embeddedTexts), 'text')} embedded`;
  const { build } = (await runtime.recentState()).next && done === tally.read ? await runtime.summary() : {};
  return build
    ? `generation ${build.generation}: ${describeBuild(build)}, ${embedded}`
    : `${count(tally.read, 'record')} read, ${done.toLocaleString('en-US')} done, ${embedded}`;
}

export async function summarise(
  { metrics }: Runtime,
  { documents, chunks, incompleteDocuments: incomplete, pendingDocuments: pending, build }: Summary,
  tally: Tally,
  pruned: number | undefined,
  elapsedMs: number,
): Promise<string> {
  const [texts, tokens, reused] = await Promise.all([
    totalOf(metrics.embeddedTexts),
    totalOf(metrics.embeddingTokens),
    totalOf(metrics.reusedVectors),
  ]);
  const outcomes = those({
    'already known': tally.stale,
    'not rows': tally.skipped,
    'for other routing keys': tally.unrouted,
    rejected: tally.rejected,
    pruned: pruned ?? 0,
  });
  const lines = [
    `Read ${count(tally.read, 'record')} in ${(elapsedMs / 1000).toFixed(1)} s: ${tally.applied.toLocaleString('en-US')} applied${outcomes}.`,
    `Embedded ${count(texts, 'text')} (${count(tokens, 'token')})${those({ 'reused from the store': reused })}.`,
    `The index has ${count(documents, 'document')} in ${count(chunks, 'chunk')}${those({ incomplete, pending })}.`,
    ...(build?.state === 'Complete'
      ? [`Generation ${build.generation} is complete: see ragctl eval --compare and ragctl promote.`]
      : []),
  ];
  return `${lines.join('\n')}\n`;
}

/** What the run should have done and has not, with the cause. */
export async function unfinished(runtime: Runtime, { pendingDocuments, build }: Summary): Promise<string[]> {
  const { health, limiter, models } = runtime;
  const state = await runtime.state();
  const causeOf = (reason: string | undefined, spent = false): string =>
    spent ? "today's spec.embedding.limits.tokensPerDay is spent" : (reason ?? 'embedding did not finish');
  const faults: string[] = [];
  if (pendingDocuments > 0) {
    const cause = causeOf(health.states.embedding?.reason, limiter?.spent('pending'));
    faults.push(`documents are stored but not yet searchable: ${cause}. Run again to embed them.`);
  }
  if (build && (build.state !== 'Complete' || state.record.policy.promotion === 'Automatic')) {
    const cause = build.refusedDocuments
      ? `the new model refuses text of ${count(build.refusedDocuments, 'document')}`
      : causeOf((await models.report(state))?.reason, limiter?.spent('background'));
    faults.push(`generation ${state.serving.number} still serves, and not ${build.generation}: ${cause}.`);
  }
  return faults;
}

/** The figures that are not zero, each after a comma. */
function those(figures: Record<string, number>): string {
  return Object.entries(figures)
    .filter(([, number]) => number > 0)
    .map(([label, number]) => `, ${number.toLocaleString('en-US')} ${label}`)
    .join('');
}
