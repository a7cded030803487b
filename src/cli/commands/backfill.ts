import type { Command } from 'commander';
import { requestBackfill, waitForBackfill } from '../client/backfill.js';
import type { ReportOptions } from '../client/target.js';
import { addClusterFlags, outputOption, toAction } from '../flags.js';
import { printRepairResult } from '../output/backfill.js';
import { printMessage } from '../output/terminal.js';

interface BackfillOptions extends ReportOptions {
  wait: boolean;
}

export function declare(command: Command): void {
  addClusterFlags(command)
    .argument('<name>', 'the RagPipeline in the cluster')
    .option('--no-wait', 'only ask for it')
    .addOption(outputOption())
    .action(toAction(backfill));
}

async function backfill(name: string, options: BackfillOptions): Promise<number> {
  const { findPipeline } = await import('../client/find-pipeline.js');
  const pipeline = await findPipeline(name, options);
  const progress = await requestBackfill(pipeline, { snapshot: true });
  if (options.wait) return printRepairResult(await waitForBackfill(pipeline, progress), options.output);
  printMessage(`The backfill is asked for; ragctl status ${name} shows how far it is.`);
  return 0;
}
