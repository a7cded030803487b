import { type TargetOptions, withTarget } from '../client/target.js';
import { print } from '../output/terminal.js';

export interface PromoteOptions extends TargetOptions {
  generation?: number;
}

export async function promote(name: string | undefined, options: PromoteOptions): Promise<number> {
  const serving = await withTarget(name, options, (target) => target.promote(options.generation));
  await print(`Generation ${serving} serves.\n`);
  return 0;
}
