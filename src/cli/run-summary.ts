import type { Tally } from '../runtime/files/load.js';
import { totalOf } from '../runtime/metrics.js';
import type { Runtime } from '../runtime/runtime.js';
import { readCounts } from '../store/counts.js';
import { count } from './terminal.js';

export async function progressLine({ metrics }: Runtime, tally: Tally): Promise<string> {
  const done = tally.applied + tally.stale + tally.skipped + tally.unrouted + tally.rejected;
  return `${count(tally.read, 'record')} read, ${done.toLocaleString('en-US')} done, ${count(await totalOf(metrics.embeddedTexts), 'text')} embedded`;
}

export async function summarise(
  runtime: Runtime,
  tally: Tally,
  pruned: number | undefined,
  elapsedMs: number,
): Promise<{ text: string; pending: number }> {
  const { metrics, store } = runtime;
  const { documents, chunks, incomplete, pending } = await readCounts(
    store,
    (await runtime.state()).serving.number,
  );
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
  ];
  return { text: `${lines.join('\n')}\n`, pending };
}

/** The figures that are not zero, each after a comma. */
function those(figures: Record<string, number>): string {
  return Object.entries(figures)
    .filter(([, number]) => number > 0)
    .map(([label, number]) => `, ${number.toLocaleString('en-US')} ${label}`)
    .join('');
}
