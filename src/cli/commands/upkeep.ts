import type { Command } from 'commander';
import type { BackfillOptions } from './backfill.js';
import type { DlqAction, DlqOptions } from './dlq.js';
import type { PublishOptions } from './publish.js';
import type { VerifyOptions } from './verify.js';
import {
  clusterOptions,
  type Done,
  fileOption,
  inputOptions,
  onPipeline,
  outputOption,
  tableOption,
  wholeNumber,
} from '../flags.js';

const DLQ_ACTIONS: Record<DlqAction, string> = {
  list: 'count them by reason',
  show: 'show some with their causes',
  export: 'print them as a file of messages',
  replay: 'send them to this pipeline again',
  purge: 'delete them, after asking',
};

function onQueue(parent: Command, name: string): Command {
  return clusterOptions(parent.command(name))
    .argument('[name]', 'the RagPipeline in the cluster, unless -f is given and RAG_RABBITMQ_URL is set')
    .addOption(fileOption());
}

export function declareUpkeepCommands(ragctl: Command, done: Done): void {
  onPipeline(ragctl, 'verify')
    .description('compare the index with its PostgreSQL table; the exit status is 1 on drift')
    .option('--repair', 'then mend what differs')
    .addOption(tableOption())
    .option('--settle <seconds>', 'with -f, how long a change may be on its way', wholeNumber(0, 86_400), 10)
    .addOption(outputOption())
    .action(async (name: string | undefined, options: VerifyOptions) =>
      done(await (await import('./verify.js')).verify(name, options)),
    );

  clusterOptions(ragctl.command('backfill'))
    .description('have Debezium send every row again, then verify and repair')
    .argument('<name>', 'the RagPipeline in the cluster')
    .option('--no-wait', 'only ask for it')
    .addOption(outputOption())
    .action(async (name: string, options: BackfillOptions) =>
      done(await (await import('./backfill.js')).runBackfill(name, { ...options, snapshot: true })),
    );

  inputOptions(onQueue(ragctl, 'publish'), 'required')
    .description("send files of rows or messages to a pipeline's queue")
    .action(async (name: string | undefined, options: PublishOptions) =>
      done(await (await import('./publish.js')).publish(name, options)),
    );

  const dlq = ragctl.command('dlq').description("look at, replay or purge a pipeline's dead letters");
  for (const [action, description] of Object.entries(DLQ_ACTIONS) as [DlqAction, string][]) {
    const command = onQueue(dlq, action)
      .description(description)
      .option('--reason <reason>', 'only those with this reason')
      .option('--id <id...>', 'only these')
      .option('--contains <text>', 'only those whose body, routing key or error has this text')
      .option('--until <time>', 'only those that had failed by then, as in 2026-01-31T12:00:00Z')
      .action(async (name: string | undefined, options: DlqOptions) =>
        done(await (await import('./dlq.js')).dlq(action, name, options)),
      );
    if (action === 'show')
      command.option('--limit <number>', 'the most to show', wholeNumber(1, 1_000_000), 10);
    if (action === 'list' || action === 'show') command.addOption(outputOption());
    if (action === 'purge') command.option('-y, --yes', 'do not ask');
  }
}
