import { type Command, Option } from 'commander';
import type { ConsumeOptions } from './consume.js';
import type { OperatorFlags } from './operator.js';
import type { RunOptions } from './run.js';
import {
  type Done,
  fileOption,
  hostOption,
  inputOptions,
  portOption,
  storeOption,
  wholeNumber,
} from '../flags.js';

export function declareRunningCommands(ragctl: Command, done: Done): void {
  inputOptions(ragctl.command('run'), 'optional')
    .description('index files into an embedded store, and serve search if asked')
    .addOption(fileOption().makeOptionMandatory())
    .addOption(storeOption().makeOptionMandatory())
    .option('--prune', 'delete the rows that the input lacks')
    .option(
      '--wait <seconds>',
      'how long to wait at the end for a provider that is down',
      wholeNumber(0, 86_400),
      20,
    )
    .option('--serve', 'then serve search on loopback until stopped')
    .addOption(portOption())
    .action(async (options: RunOptions) => done(await (await import('./run.js')).run(options)));

  ragctl
    .command('consume')
    .description("run one replica: consume the pipeline's queue and serve search")
    .addOption(fileOption().makeOptionMandatory())
    .addOption(storeOption())
    .addOption(hostOption())
    .addOption(portOption())
    .action(async (options: ConsumeOptions) => done(await (await import('./consume.js')).consume(options)));

  ragctl
    .command('operator')
    .description('run the Kubernetes operator, as the Helm chart does')
    .requiredOption('--image <image>', 'the image of runtime pods')
    .option('--image-pull-policy <policy>', 'their pull policy', 'IfNotPresent')
    .addOption(
      new Option('--pod-ids <source>', "who chooses pods' user and groups; auto is platform on OpenShift")
        .choices(['auto', 'fixed', 'platform'])
        .default('auto'),
    )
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
    .action(async (options: OperatorFlags) => done(await (await import('./operator.js')).operator(options)));
}
