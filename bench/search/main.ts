// npm run bench:search -- FOLDER, where the folder has documents.jsonl and queries.jsonl. See docs/performance.md.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { readQuestions } from '../../src/files/read-judged-questions.js';
import { Connection } from '../../src/store/client/connection.js';
import { createServerEndpoint } from '../../src/store/client/connect-server.js';
import { localModel } from '../../test/rig/model.js';
import { startSurrealDB } from '../../test/rig/surrealdb.js';
import { measureRelevance } from './relevance.js';
import { measureScale } from './scale.js';

const [folder] = process.argv.slice(2);
if (!folder) throw new Error('name the folder of the Cranfield collection');
const lines = readFileSync(join(folder, 'documents.jsonl'), 'utf8').trim().split('\n');
const questions = await readQuestions(join(folder, 'queries.jsonl'), undefined);

await localModel();
const server = await startSurrealDB();
const db = new Connection(createServerEndpoint(server.access));
try {
  const index = await measureRelevance(
    db,
    lines.map((line) => JSON.parse(line)),
    questions,
  );
  await measureScale(
    db,
    index,
    questions.map(({ text }) => text),
  );
} finally {
  await db.close();
  await server.stop();
}
