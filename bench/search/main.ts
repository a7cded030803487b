// npm run bench:search -- FOLDER [--no-speed] [--before RAGCTL] [--profile DIR]. The folder has Cranfield as
// documents.jsonl and queries.jsonl. See docs/performance.md.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { readQuestions } from '../../src/files/read-judged-questions.js';
import { createServerEndpoint } from '../../src/store/client/connect-server.js';
import { Connection } from '../../src/store/client/connection.js';
import { localModel } from '../../test/rig/model.js';
import { startSurrealDB } from '../../test/rig/surrealdb.js';
import { defer, scoped, unwind } from '../indexing/scope.js';
import { DIMENSION, readSeeds } from './corpus.js';
import { measureRelevance } from './relevance.js';
import { measureSpeed } from './speed.js';
import { measureTypedQuestions } from './typed-questions.js';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { 'no-speed': { type: 'boolean' }, profile: { type: 'string' }, before: { type: 'string' } },
});
const [folder] = positionals;
if (!folder) throw new Error('name the folder of the Cranfield collection');
const lines = readFileSync(join(folder, 'documents.jsonl'), 'utf8').trim().split('\n');
const documents = lines.map((line) => JSON.parse(line));
const questions = await readQuestions(join(folder, 'queries.jsonl'), undefined);

for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => unwind().then(() => process.exit(1)));

await localModel();
await scoped(() => measureTypedQuestions(values.before));
const collection = await scoped(async () => {
  const server = await startSurrealDB();
  defer(server.stop);
  const db = new Connection(createServerEndpoint(server.access));
  defer(() => db.close());
  const index = await measureRelevance(db, documents, questions);
  const embedder = await index.runtime.embedders.get((await index.runtime.state()).serving.recipe.embedding);
  return { seeds: await readSeeds(index), embed: (text: string) => embedder.embedQuery(text, DIMENSION) };
});
const titles = [...new Set(documents.map(({ title }) => title).filter(Boolean))];
if (!values['no-speed'])
  await scoped(() => measureSpeed({ ...collection, questions, titles, profile: values.profile }));
