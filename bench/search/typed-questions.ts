import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { NO_HUB } from '../../test/rig/model.js';
import { freePort, ROOT } from '../../test/rig/system.js';
import { TYPED_QUESTIONS } from '../../test/support/typed-questions.js';
import { startNode, tempFolder } from '../indexing/child.js';
import { buildResource } from '../indexing/environment.js';
import { show, target } from '../report.js';

const MODES = ['keyword', 'hybrid'];

/** How many of the questions have a right first hit. `before` is the `ragctl` of a release without operators and synonyms. */
export async function measureTypedQuestions(before: string | undefined) {
  const table = {};
  const add = (kind: string, column: string, count: number) => {
    for (const row of [kind, 'all']) (table[row] ??= {})[column] = (table[row][column] ?? 0) + count;
  };
  for (const { spec, rows, questions } of TYPED_QUESTIONS) {
    for (const { kind } of questions) add(kind, 'questions', 1);
    for (const [name, command] of Object.entries({ before, now: join(ROOT, 'dist/cli/main.js') })) {
      if (!command) continue;
      const server = await serve(command, name === 'before' ? { ...spec, search: {} } : spec, rows);
      for (const { kind, text, first, operators } of questions)
        for (const mode of MODES) {
          const { hits } = await server.search({
            query: text,
            mode,
            operators: name === 'now' ? operators : undefined,
          });
          add(kind, `${mode} ${name}`, Number(hits[0]?.id === first));
        }
      await server.stop();
    }
  }
  const { all, ...kinds } = table;
  show('Typed questions whose first hit is the right one', { ...kinds, all });
  target('their share, by keyword', all['keyword now'] / all.questions, '>=', 1);
}

async function serve(command: string, spec, rows) {
  const [folder, port] = [tempFolder(), await freePort()];
  const resource = { ...buildResource(), spec: { ...spec, embedding: { provider: 'local' } } };
  writeFileSync(join(folder, 'pipeline.json'), JSON.stringify(resource));
  writeFileSync(join(folder, 'rows.jsonl'), rows.map((row) => JSON.stringify(row)).join('\n'));
  const files = [
    '-f',
    join(folder, 'pipeline.json'),
    '--store',
    join(folder, 'store'),
    '--input',
    join(folder, 'rows.jsonl'),
  ];
  const url = `http://127.0.0.1:${port}/v1`;
  const { stop } = await startNode(
    [command, 'run', ...files, '--serve', '--port', `${port}`],
    { HF_ENDPOINT: NO_HUB },
    async () => {
      const { documents, pendingDocuments } = await (await fetch(`${url}/status`)).json();
      return documents === rows.length && pendingDocuments === 0;
    },
  );
  return {
    stop,
    search: async (request) =>
      (await fetch(`${url}/search`, { method: 'POST', body: JSON.stringify(request) })).json(),
  };
}
