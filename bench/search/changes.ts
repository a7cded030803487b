import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../test/rig/system.js';
import { show, target } from '../report.js';
import { askAll, summarize } from './ask.js';
import { FILTERS } from './corpus.js';

export const CHANGES_A_SECOND = 50;
export const SECONDS = 30;
const QUESTIONS_A_SECOND = 10;

/** Searches at a steady rate, at rest and then while the pod indexes `changes`. Every fourth has a filter. */
export async function measureUnderChanges(pod, changes, mixQuestions) {
  const { filter } = FILTERS.find(({ share }) => share === '5%');
  async function measure(questions) {
    const times = { 'no filter': [], 'a filter': [] };
    await repeat(questions, QUESTIONS_A_SECOND, async (question, at) => {
      const { ms } = await askAll(pod, [question], 1, at % 4 ? {} : { filter });
      times[at % 4 ? 'no filter' : 'a filter'].push(ms);
    });
    return { ...summarize(times['no filter']), 'p95 under a 5% filter': summarize(times['a filter']).p95 };
  }
  const questions = await mixQuestions(2 * SECONDS * QUESTIONS_A_SECOND);
  const rest = await measure(questions.splice(0, questions.length / 2));
  const [busy] = await Promise.all([
    measure(questions),
    repeat(changes, CHANGES_A_SECOND, (row) => void pod.publish([row])),
  ]);
  const behind = await pod.countUncommitted();

  await until('the changes', async () => (await pod.countUncommitted()) === 0);
  const last = changes.at(-1);
  const [found] = await pod.ask({ text: last.text.split(' ')[0] }, { mode: 'keyword' });
  if (found?.text !== last.text) throw new Error('the last change is committed, and is not found');

  show('Hybrid search, ms', { 'at rest': rest, [`${CHANGES_A_SECOND} changes a second`]: busy });
  target('p95 while indexing, beside that at rest', busy.p95 / rest.p95, '<=', 3);
  target('changes that were still waiting at the end', behind, '<=', CHANGES_A_SECOND);
}

/** Each item at its time, or as soon as the one before it is done. */
async function repeat(items, perSecond: number, work) {
  const start = performance.now();
  for (const [at, item] of items.entries()) {
    await sleep(Math.max(0, start + (1000 * at) / perSecond - performance.now()));
    await work(item, at);
  }
}
