import { computePercentile } from '../../src/search/evaluation.js';
import { timed } from '../report.js';

/** Has so many clients ask the questions between them, and gives the answers with the time for all. */
export async function askAll(engine, questions, clients: number, options = {}) {
  if (engine.askAll) return engine.askAll(questions, clients);
  const answers = [];
  let next = 0;
  async function client() {
    for (let at; (at = next++) < questions.length;) answers[at] = await engine.ask(questions[at], options);
  }
  const { ms } = await timed(() => Promise.all(Array.from({ length: clients }, client)));
  return { answers, ms };
}

/** Throws unless the hits are ten different rows, each with its own text, and passing the filter's test. */
export function checkHits(name: string, hits, rows, passes = (row) => row !== undefined) {
  const right = hits.filter(({ id, text }) => rows[id]?.text === text && passes(rows[id]));
  if (new Set(right.map(({ id }) => id)).size !== 10 || hits.length !== 10)
    throw new Error(`${name} gave wrong hits: ${JSON.stringify(hits)}`);
}

export const summarize = (times: number[]) => ({
  median: computePercentile(times, 0.5),
  p95: computePercentile(times, 0.95),
});
