import type { Command } from 'commander';
import { withTarget } from '../client/open-target.js';
import type { TargetOptions } from '../client/target.js';
import { addTargetFlags, toAction } from '../flags.js';
import { print } from '../output/terminal.js';

export function declare(command: Command): void {
  addTargetFlags(command).action(toAction(exportDocuments));
}

async function exportDocuments(name: string | undefined, options: TargetOptions): Promise<number> {
  await withTarget(name, options, async (target) => {
    for await (const lines of target.export()) await print(lines);
  });
  return 0;
}
