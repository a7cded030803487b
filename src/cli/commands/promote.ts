import type { Command } from 'commander';
import { withTarget } from '../client/open-target.js';
import type { TargetOptions } from '../client/target.js';
import { addTargetFlags, toAction, wholeNumber } from '../flags.js';
import { print } from '../output/terminal.js';

interface PromoteOptions extends TargetOptions {
  generation?: number;
}

export function declare(command: Command): void {
  addTargetFlags(command)
    .option('--generation <number>', 'only if it is this one', wholeNumber(1, Number.MAX_SAFE_INTEGER))
    .action(toAction(promote));
}

async function promote(name: string | undefined, options: PromoteOptions): Promise<number> {
  const serving = await withTarget(name, options, (target) => target.promote(options.generation));
  await print(`Generation ${serving} serves.\n`);
  return 0;
}
