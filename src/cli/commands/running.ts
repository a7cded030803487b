import { type Command, Option } from 'commander';
import type { ConsumeOptions } from '../consume.js';
import type { OperatorFlags } from '../operator.js';
import type { RunOptions } from '../run.js';
import { type Done, fileOption, hostOption, portOption, storeOption, wholeNumber } from './options.js';

export function declareRunningCommands(ragctl: Command, done: Done): void {
  ragctl
    .command('run')
    .description('index files into an embedded store, and serve search if asked')
    .addOption(fileOption().makeOptionMandatory())
    .addOption(storeOption().makeOptionMandatory())
    .option('--input <file...>', 'CSV, TSV, JSON or JSON Lines, gzipped or not; - is standard input')
    .addOption(
      new Option('--input-format <format>', 'what the files hold')
        .choices(['rows', 'messages'])
        .default('rows'),
    )
    .option('--prune', 'delete the rows that the input lacks')
    .option('--encoding <name>', 'the encoding of files that are not Unicode, such as windows-1252')
    .addOption(new Option('--decimal-mark <mark>', 'how to read 1,234 in CSV').choices(['.', ',']))
    .addOption(new Option('--date-order <order>', 'how to read 01/02/2026 in CSV').choices(['dmy', 'mdy']))
    .option(
      '--wait <seconds>',
      'how long to wait at the end for a provider that is down',
      wholeNumber(0, 86_400),
      20,
    )
    .option('--serve', 'then serve search on loopback until stopped')
    .addOption(portOption())
    .action(async (options: RunOptions) => done(await (await import('../run.js')).run(options)));

  ragctl
    .command('consume')
    .description("run one replica: consume the pipeline's queue and serve search")
    .addOption(fileOption().makeOptionMandatory())
    .addOption(storeOption())
    .addOption(hostOption())
    .addOption(portOption())
    .action(async (options: ConsumeOptions) => done(await (await import('../consume.js')).consume(options)));

  ragctl
    .command('operator')
    .description('run the Kubernetes operator, as the Helm chart does')
    .requiredOption('--image <image>', 'the image of runtime pods')
    .option('--image-pull-policy <policy>', 'their pull policy', 'IfNotPresent')
    .option('--watch-namespace <name...>', 'the namespaces to serve; by default all')
    .option('--lease <name>', 'the Lease for leader election', 'rag-operator')
    .option('--resync <seconds>', 'how often an unchanged pipeline is looked at', wholeNumber(1, 3600), 15)
    .option(
      '--cleanup-timeout <seconds>',
      'how long a deletion waits for what is down',
      wholeNumber(0, 86_400),
      120,
    )
    .addOption(hostOption())
    .addOption(portOption())
    .action(async (options: OperatorFlags) => done(await (await import('../operator.js')).operator(options)));
}
