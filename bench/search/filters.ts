import { show, target } from '../report.js';
import { askAll, checkHits, summarize } from './ask.js';
import { FILTERS } from './corpus.js';

const ROUNDS = { untimed: 10, timed: 25, newFilter: 5 };

/** Each filter beside no filter, by turns. No question is asked twice. */
export async function measureFilters(pod, rows, mixQuestions) {
  const ways = [{ share: 'no filter', type: 'number' }, ...FILTERS];
  async function time({ filter, passes }, question) {
    const {
      answers: [hits],
      ms,
    } = await askAll(pod, [question], 1, { filter });
    checkHits(JSON.stringify(filter), hits, rows, passes);
    return ms;
  }
  async function measure(rounds: number, adapt = (way) => way) {
    const questions = await mixQuestions(rounds * ways.length);
    const times = ways.map(() => []);
    while (questions.length > 0)
      for (const [at, way] of ways.entries()) times[at].push(await time(adapt(way), questions.pop()));
    const medians = {};
    ways.forEach(({ share, type }, at) => ((medians[share] ??= {})[type] = summarize(times[at]).median));
    return medians;
  }
  const computeWorstRatio = (medians) =>
    Math.max(...Object.values(medians).flatMap(Object.values)) / medians['no filter'].number;

  await measure(ROUNDS.untimed);
  const known = await measure(ROUNDS.timed);
  show('Hybrid search under a filter that the pod has been asked with before: median ms', known);
  target('the slowest known filter, beside none', computeWorstRatio(known), '<=', 2);

  // A test that every row passes makes each a filter that the pod has not seen.
  let unused = 1000;
  const renew = (way) => ({ ...way, filter: way.filter && { and: [way.filter, { lot: { ne: unused++ } }] } });
  const fresh = await measure(ROUNDS.newFilter, renew);
  show('The same, under a filter that is new to the pod', fresh);
  target('the slowest new filter, beside none', computeWorstRatio(fresh), '<=', 2);
}

/** The share of the ten nearest rows that a vector search finds, beside an exact scan that is made here. */
export async function measureRecall(pod, rows, questions) {
  const dot = (a, b) => a.reduce((sum, value, at) => sum + value * b[at], 0);
  const lengths = rows.map(({ vector }) => Math.hypot(...vector));
  const found = {};
  for (const { vector } of questions) {
    const nearest = rows
      .map((row, at) => ({ row, score: dot(row.vector, vector) / lengths[at] }))
      .sort((a, b) => b.score - a.score);
    for (const { share, type, filter, passes } of [{ share: 'no filter', type: 'number' }, ...FILTERS]) {
      const truth = nearest.filter(({ row }) => !passes || passes(row)).slice(0, 10);
      const ids = (await pod.ask({ vector }, { mode: 'vector', filter })).map(({ id }) => id);
      const recall = truth.filter(({ row }) => ids.includes(`${row.id}`)).length / truth.length;
      (found[share] ??= {})[type] = (found[share][type] ?? 0) + recall / questions.length;
    }
  }
  show(`Recall@10 among ${rows.length} rows`, found);
  target('the lowest recall@10', Math.min(...Object.values(found).flatMap(Object.values)), '>=', 0.95);
}
