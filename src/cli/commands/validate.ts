import type { Command } from 'commander';
import { findClusterFaults } from '../../api/cluster-rules.js';
import { readManifest } from '../../api/read-manifest.js';
import { findSpecWarnings } from '../../api/spec-warnings.js';
import { UserError } from '../../common/errors.js';
import { fileOption, toAction } from '../flags.js';
import { print, printMessage } from '../output/terminal.js';

interface ValidateOptions {
  file: string;
  cluster?: boolean;
}

export function declare(command: Command): void {
  command
    .addOption(fileOption().makeOptionMandatory())
    .option('--cluster', 'fail unless it is fit for a cluster too')
    .action(toAction(validate));
}

async function validate({ file, cluster }: ValidateOptions): Promise<number> {
  const pipeline = await readManifest(file);
  for (const { message } of findSpecWarnings(pipeline.spec)) printMessage(`warning: ${file}: ${message}`);
  const faults = findClusterFaults(pipeline);
  if (cluster && faults.length > 0)
    throw new UserError(faults.map((fault) => `${file}: ${fault}`).join('\n'));
  const list = faults.map((fault) => `  ${fault}\n`).join('');
  await print(
    faults.length === 0
      ? `${file} is valid.\n`
      : `${file} is valid for ragctl run, but not for a cluster:\n${list}`,
  );
  return 0;
}
