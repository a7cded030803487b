import { merged } from '../../test/support/merged.js';
import { peakMegabytes } from '../indexing/usage.js';
import { show, target } from '../report.js';
import { askAll, checkHits, summarize } from './ask.js';
import { CHANGES_A_SECOND, measureUnderChanges, SECONDS } from './changes.js';
import { CLIENTS, compareEngines, timeByTurns } from './compare.js';
import { createQuestionMixer, growCorpus } from './corpus.js';
import { startLanceDB } from './engines/lancedb.js';
import { startPgvector } from './engines/pgvector.js';
import { openPipeline, startPod } from './engines/pod.js';
import { measureFacets } from './facets.js';
import { measureFilters, measureRecall } from './filters.js';

const ROWS = 32_000;
const SMALL_CACHE_MEGABYTES = 24;
const QUESTIONS = { cold: 20, warming: 500, many: 400, recall: 40 };

/** `titles` are the questions that the engines have served before any is timed. */
export async function measureSpeed({ seeds, questions, titles, embed, profile }) {
  const grown = growCorpus(seeds, ROWS + CHANGES_A_SECOND * SECONDS);
  const rows = grown.slice(0, ROWS);
  const withVectors = async (some) => {
    const embedded = [];
    for (const one of some) embedded.push({ ...one, vector: await embed(one.text) });
    return embedded;
  };
  const mixQuestions = createQuestionMixer(
    questions.map(({ text }) => text),
    embed,
  );
  const judged = await withVectors(questions);
  const warming = await withVectors(
    titles.slice(0, QUESTIONS.cold + QUESTIONS.warming).map((text) => ({ text })),
  );

  const site = await openPipeline(grown, profile);
  const loader = await startPod({ ...site, profile: undefined });
  await loader.publish(rows);
  await loader.settle();
  await loader.stop();
  const { anyWord, allWords } = await startPgvector(rows, CLIENTS);
  const peers = {
    pgvector: anyWord,
    'pgvector, all words required': allWords,
    LanceDB: await startLanceDB(rows),
  };

  const pod = await startPod(site);
  await measureColdPod(pod, rows, warming.splice(0, QUESTIONS.cold));
  const engines = { 'rag-operator': pod, ...peers };
  for (const engine of Object.values(engines)) await askAll(engine, warming, 2);

  await compareEngines(engines, rows, judged, await mixQuestions(QUESTIONS.many));
  await measureSmallCache(site, anyWord, rows, warming, judged);
  await measureFilters(pod, rows, mixQuestions);
  await measureFacets(pod, rows, mixQuestions);
  await measureRecall(pod, rows, judged.slice(0, QUESTIONS.recall));
  // Every other change gives a stored row a new text, and the rest add rows.
  const changes = grown.slice(ROWS).map((row, at) => (at % 2 ? row : { ...row, id: 3 * at }));
  await measureUnderChanges(pod, changes, mixQuestions);
  target("the pod's peak memory, MB", peakMegabytes(pod.pid), '<=', 350);

  const deleted = grown.filter(({ id }) => (id < ROWS ? id % 3 === 0 : (id - ROWS) % 2 === 1));
  await pod.publish(deleted.map(({ id }) => ({ id, __deleted: true })));
  await pod.settle();
  await measureRecall(
    pod,
    rows.filter(({ id }) => id % 3 !== 0),
    judged.slice(0, QUESTIONS.recall),
  );
}

/** As for an index that is several times too large for the cache. */
async function measureSmallCache(site, pgvector, rows, warming, judged) {
  const resource = merged(site.resource, { spec: { search: { cacheMegabytes: SMALL_CACHE_MEGABYTES } } });
  const pod = await startPod({ ...site, resource, profile: undefined });
  await askAll(pod, warming, 2);
  const measured = await timeByTurns({ 'rag-operator': pod, pgvector }, rows, judged);
  show(
    `With a cache of ${SMALL_CACHE_MEGABYTES} MB, ms`,
    Object.fromEntries(Object.entries(measured).map(([name, { times }]) => [name, summarize(times)])),
  );
  await pod.stop();
}

async function measureColdPod(pod, rows, questions) {
  const times = [];
  for (const question of questions) {
    const {
      answers: [hits],
      ms,
    } = await askAll(pod, [question], 1);
    checkHits('the cold pod', hits, rows);
    times.push(ms);
  }
  show("A new pod's hybrid searches, ms", {
    [`its first ${times.length}`]: { first: times[0], ...summarize(times) },
  });
}
