import { show, target } from '../report.js';
import { askAll, checkHits, summarize } from './ask.js';

export const CLIENTS = 8;

/** One question at a time and by turns, so that all engines see the same machine. */
export async function timeByTurns(engines, rows, judged) {
  const measured = Object.fromEntries(Object.keys(engines).map((name) => [name, { times: [], relevant: 0 }]));
  for (const question of judged)
    for (const [name, engine] of Object.entries(engines)) {
      const {
        answers: [hits],
        ms,
      } = await askAll(engine, [question], 1);
      checkHits(name, hits, rows);
      measured[name].times.push(ms);
      measured[name].relevant += hits.filter(({ id }) => question.relevant.includes(rows[id].source)).length;
    }
  return measured;
}

/** Hybrid search in each engine, on questions that none has been asked. */
export async function compareEngines(engines, rows, judged, many) {
  const measured = await timeByTurns(engines, rows, judged);
  const figures = {};
  for (const [name, engine] of Object.entries(engines)) {
    const { answers, ms } = await askAll(engine, many, CLIENTS);
    for (const hits of answers) checkHits(name, hits, rows);
    const { times, relevant } = measured[name];
    figures[name] = {
      ...summarize(times),
      'a second': (1000 * many.length) / ms,
      'precision@10': relevant / judged.length / 10,
    };
  }
  show(`Hybrid search in ${rows.length} chunks: ms, and searches a second with ${CLIENTS} clients`, figures);
  const { 'rag-operator': ours, pgvector, LanceDB } = figures;
  target("the median, beside pgvector's", ours.median / pgvector.median, '<=', 0.5);
  target("the median, beside LanceDB's", ours.median / LanceDB.median, '<=', 2.5);
  target("searches a second, beside pgvector's", ours['a second'] / pgvector['a second'], '>=', 2);
}
