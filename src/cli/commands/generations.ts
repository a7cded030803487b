import { type Command, InvalidArgumentError } from 'commander';
import type { PlanOptions } from './plan.js';
import type { PromoteOptions } from './promote.js';
import {
  anyNumber,
  clusterOptions,
  type Done,
  fileOption,
  onPipeline,
  outputOption,
  storeOption,
  wholeNumber,
} from '../flags.js';

function price(text: string): number {
  if (anyNumber(text) < 0) throw new InvalidArgumentError('It must not be negative.');
  return Number(text);
}

export function declareGenerationCommands(ragctl: Command, done: Done): void {
  clusterOptions(ragctl.command('plan'))
    .description('show what applying an edited manifest would rebuild and cost, in the cluster or in --store')
    .addOption(fileOption().makeOptionMandatory())
    .addOption(storeOption())
    .option('--price <usd>', "the new model's price for a million tokens; by default its list price", price)
    .option('--sample <number>', 'the most documents to read', wholeNumber(1, 1_000_000), 10_000)
    .addOption(outputOption())
    .action(async (options: PlanOptions) => done(await (await import('./plan.js')).plan(options)));

  onPipeline(ragctl, 'promote')
    .description('switch search to the next generation')
    .option('--generation <number>', 'only if it is this one', wholeNumber(1, Number.MAX_SAFE_INTEGER))
    .action(async (name: string | undefined, options: PromoteOptions) =>
      done(await (await import('./promote.js')).promote(name, options)),
    );
}
