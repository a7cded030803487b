import { type TargetOptions, withTarget } from './target.js';
import { output } from './terminal.js';

export interface PromoteOptions extends TargetOptions {
  generation?: number;
}

export async function promote(name: string | undefined, options: PromoteOptions): Promise<number> {
  const serving = await withTarget(name, options, (target) => target.promote(options.generation));
  await output(`Generation ${serving} serves.\n`);
  return 0;
}
