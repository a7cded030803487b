import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pythonWith } from '../../../test/rig/python.js';
import { ROOT } from '../../../test/rig/system.js';
import { tempFolder } from '../../indexing/child.js';
import { defer } from '../../indexing/scope.js';

const VERSION = '0.42.1';

/** LanceDB, as a library in a Python process. It times itself, so the pipe to it does not count. */
export async function startLanceDB(rows) {
  const [python, folder] = [await pythonWith('lancedb', VERSION, [`lancedb==${VERSION}`]), tempFolder()];
  writeFileSync(
    join(folder, 'rows.json'),
    JSON.stringify(rows.map(({ id, text }) => ({ id: `${id}`, text }))),
  );
  writeFileSync(join(folder, 'vectors'), new Float32Array(rows.flatMap(({ vector }) => vector)));
  const child = spawn(python, [join(ROOT, 'bench/search/engines/lancedb_search.py')], {
    cwd: folder,
    env: { ...process.env, DO_NOT_TRACK: '1', LANCEDB_LOG: 'error' },
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const exited = once(child, 'exit');
  defer(() => (child.kill(), exited));
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();

  async function askAll(questions, clients: number) {
    child.stdin.write(`${JSON.stringify({ questions, clients })}\n`);
    const { value, done } = await lines.next();
    if (done) throw new Error('LanceDB has ended');
    return JSON.parse(value);
  }
  await askAll([], 1);
  return { askAll };
}
