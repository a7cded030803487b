import { evaluateQuestions } from '../../src/search/evaluation.js';
import { show, target } from '../report.js';
import { openIndex } from './open-index.js';

const SPEC = { document: { template: '{{title}}\n\n{{text}}' }, embedding: { provider: 'local' } };

const SETTINGS = {
  keyword: { mode: 'keyword' },
  'keyword, exact': { mode: 'keyword', exact: true },
  vector: { mode: 'vector' },
  hybrid: {},
  'hybrid, exact': { exact: true },
  'hybrid, minmax': { fusion: 'minmax' },
  'hybrid, zscore': { fusion: 'zscore' },
  'hybrid, no feedback': { feedback: false },
  'hybrid, no typos': { typos: false },
};

/** Indexes the collection with the local model, and gives that index. */
export async function measureRelevance(db, documents, questions) {
  const index = await openIndex(db, 'cranfield', SPEC);
  await index.write(documents);
  const measure = ({ ask }, options) => evaluateQuestions(questions, (text) => ask(text, options));
  const rows = {};
  for (const [name, options] of Object.entries(SETTINGS)) rows[name] = await measure(index, options);
  // The default budget is to 10,000 and 32,000 chunks what these are to this collection.
  for (const keywordBudget of [200, 64]) {
    const bounded = await openIndex(db, 'cranfield', { ...SPEC, search: { keywordBudget } });
    for (const mode of ['keyword', 'hybrid'])
      rows[`${mode}, budget ${keywordBudget}`] = await measure(bounded, { mode });
  }
  show(`Relevance on ${(await index.runtime.summary()).chunks} chunks`, rows);
  target('hybrid nDCG@10', rows.hybrid.ndcg, '>=', 0.475);
  target(
    'hybrid over the better single mode',
    rows.hybrid.ndcg / Math.max(rows.keyword.ndcg, rows.vector.ndcg),
    '>=',
    1,
  );
  return index;
}
