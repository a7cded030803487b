import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { pythonWith } from '../../../test/rig/python.js';
import { ROOT } from '../../../test/rig/system.js';
import { tempFolder } from '../child.js';
import { defineSingleLayout, SINGLE_TABLE, verify } from '../layouts.js';
import { defer } from '../scope.js';
import { startStoreMeter } from '../usage.js';

const VERSION = '1.0.26';

export const cocoIndexPython = () => pythonWith('cocoindex', VERSION, [`cocoindex[surrealdb]==${VERSION}`]);

/** CocoIndex's first load of the rows, into a table that has both indexes. It times itself, after its imports. */
export async function loadWithCocoIndex(environment, python: string, rows, { tuned }) {
  const [layout, folder] = [await defineSingleLayout(environment), tempFolder()];
  const job = {
    store: environment.access,
    table: SINGLE_TABLE,
    provider: environment.provider.url,
    rows,
    tuned,
  };
  writeFileSync(join(folder, 'job.json'), JSON.stringify(job));
  // Without the first, CocoIndex calls home.
  const env = { ...process.env, COCOINDEX_DISABLE_USAGE_TRACKING: '1', no_proxy: '127.0.0.1' };
  const flow = join(ROOT, 'bench/indexing/baselines/cocoindex_flow.py');
  const stopMeter = startStoreMeter(rows.length);
  const running = promisify(execFile)(python, [flow], { cwd: folder, env });
  defer(() => running.child.kill('SIGKILL'));
  const seconds = Number((await running).stdout);
  const used = stopMeter();
  await verify(environment.db, layout, rows.length);
  return { rate: rows.length / seconds, ...used };
}
