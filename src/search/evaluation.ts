import type { Hit, SearchResponse } from './response.js';

export const EVALUATED_HITS = 10;

export interface JudgedQuestion {
  text: string;
  /** The ids of the documents that answer it. */
  relevant: string[];
}

export interface TimedResponse {
  response: SearchResponse;
  /** As the server measured it. */
  ms: number;
}

export interface Evaluation {
  ndcg: number;
  recall: number;
  medianMs: number;
  p95Ms: number;
}

/** Binary nDCG and recall of the first ten hits. */
function computeRelevance(hits: Pick<Hit, 'id'>[], relevant: string[]): Pick<Evaluation, 'ndcg' | 'recall'> {
  const sought = new Set(relevant);
  const total = sought.size;
  const gain = (ranks: number[]): number => ranks.reduce((sum, rank) => sum + 1 / Math.log2(rank + 2), 0);
  // An id counts once, though several tables may have it.
  const found = hits.slice(0, EVALUATED_HITS).flatMap(({ id }, rank) => (sought.delete(id) ? [rank] : []));
  const ideal = Array.from({ length: Math.min(total, EVALUATED_HITS) }, (_, rank) => rank);
  return { ndcg: gain(found) / gain(ideal), recall: found.length / total };
}

export function computePercentile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1] ?? NaN;
}

/** Asks the questions one after another. */
export async function evaluateQuestions(
  questions: JudgedQuestion[],
  ask: (text: string) => Promise<TimedResponse>,
): Promise<Evaluation> {
  const times: number[] = [];
  let [ndcg, recall] = [0, 0];
  for (const { text, relevant } of questions) {
    const { response, ms } = await ask(text);
    const relevance = computeRelevance(response.hits, relevant);
    [ndcg, recall] = [ndcg + relevance.ndcg, recall + relevance.recall];
    times.push(ms);
  }
  return {
    ndcg: ndcg / questions.length,
    recall: recall / questions.length,
    medianMs: computePercentile(times, 0.5),
    p95Ms: computePercentile(times, 0.95),
  };
}
