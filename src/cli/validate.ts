import { clusterFaults } from '../api/cluster.js';
import { readManifest } from '../api/manifest.js';
import { UserError } from '../common/errors.js';
import { output } from './terminal.js';

export interface ValidateOptions {
  file: string;
  cluster?: boolean;
}

export async function validate({ file, cluster }: ValidateOptions): Promise<number> {
  const faults = clusterFaults(await readManifest(file));
  if (cluster && faults.length > 0)
    throw new UserError(faults.map((fault) => `${file}: ${fault}`).join('\n'));
  const list = faults.map((fault) => `  ${fault}\n`).join('');
  await output(
    faults.length === 0
      ? `${file} is valid.\n`
      : `${file} is valid for ragctl run, but not for a cluster:\n${list}`,
  );
  return 0;
}
