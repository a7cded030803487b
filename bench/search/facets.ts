import { show, target } from '../report.js';
import { askAll, checkHits, summarize } from './ask.js';

const ROUNDS = { untimed: 10, timed: 40 };
const FACETS = ['shelf', { column: 'lot', ranges: [250, 500, 750] }];

/** Each mode with two facets and without, by turns. No question is asked twice. */
export async function measureFacets(pod, rows, mixQuestions) {
  const medians = {};
  for (const mode of ['hybrid', 'vector', 'keyword']) {
    const questions = await mixQuestions(2 * (ROUNDS.untimed + ROUNDS.timed));
    const times = { none: [], two: [] };
    const sets = [];
    function check({ facets, counted }) {
      for (const counts of Object.values(facets))
        if (counts.reduce((sum, { count }) => sum + count, 0) !== counted.documents)
          throw new Error(`the facets do not add up: ${JSON.stringify({ facets, counted })}`);
      sets.push(counted);
    }
    while (questions.length > 0)
      for (const [name, options] of Object.entries({ none: {}, two: { facets: FACETS, check } })) {
        const { answers, ms } = await askAll(pod, [questions.pop()], 1, { mode, ...options });
        checkHits(mode, answers[0], rows);
        times[name].push(ms);
      }
    const [none, two] = Object.values(times).map((all) => summarize(all.slice(ROUNDS.untimed)).median);
    medians[mode] = {
      none,
      two,
      'documents counted': summarize(sets.map(({ documents }) => documents)).median,
      'share with every match': sets.filter(({ set }) => set === 'all').length / sets.length,
    };
  }
  show('A search with no facets and with two: median ms', medians);
  for (const [mode, { none, two }] of Object.entries(medians))
    target(`two facets in ${mode} mode, beside none`, two / none, '<=', 2);
}
