import { createRequire } from 'node:module';
import { Command, Option } from 'commander';
import type { ConsumeOptions } from './consume.js';
import type { OperatorFlags } from './operator.js';
import { fileOption, hostOption, outputOption, portOption, storeOption, wholeNumber } from './options.js';
import type { RunOptions } from './run.js';
import type { SearchOptions } from './search.js';
import type { StatusOptions } from './status.js';
import type { TargetOptions } from './target.js';
import type { ValidateOptions } from './validate.js';

/** The command line. Each command's code is loaded only when it runs, and gives its exit status to `done`. */
export function program(done: (status: number) => void): Command {
  const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };
  const ragctl = new Command('ragctl')
    .description('Keeps a hybrid search index in step with rows and change events.')
    .version(version);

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
    .action(async (options: RunOptions) => done(await (await import('./run.js')).run(options)));

  /** A command on a pipeline in a cluster, or in an embedded store. */
  const onPipeline = (name: string): Command =>
    ragctl
      .command(name)
      .argument('[name]', 'the RagPipeline in the cluster, unless -f and --store are given')
      .option('-n, --namespace <name>', "its namespace; by default the context's")
      .option('--context <name>', 'the kubeconfig context')
      .option('--kubeconfig <file>', 'the kubeconfig')
      .addOption(fileOption())
      .addOption(storeOption());

  onPipeline('search')
    .description('ask an index a question')
    .argument('[question]')
    .addOption(
      new Option('--mode <mode>', 'how to match').choices(['hybrid', 'vector', 'keyword']).default('hybrid'),
    )
    .option('--limit <number>', 'the most hits', wholeNumber(1, 1000), 10)
    .option('--filter <json>', 'conditions on metadata, such as {"price": {"lt": 100}}')
    .addOption(outputOption())
    .action(
      async (
        first: string | undefined,
        second: string | undefined,
        options: SearchOptions,
        command: Command,
      ) => {
        const [name, question] = second === undefined ? [undefined, first] : [first, second];
        done(
          await (
            await import('./search.js')
          ).search(name, question ?? command.error('error: the question is missing'), options),
        );
      },
    );

  onPipeline('export')
    .description('print each live document as a line of JSON, in key order')
    .action(async (name: string | undefined, options: TargetOptions) =>
      done(await (await import('./export.js')).exportDocuments(name, options)),
    );

  onPipeline('status')
    .description("show a pipeline's figures and conditions")
    .addOption(outputOption())
    .action(async (name: string | undefined, options: StatusOptions) =>
      done(await (await import('./status.js')).status(name, options)),
    );

  ragctl
    .command('validate')
    .description('check a manifest, without a cluster')
    .addOption(fileOption().makeOptionMandatory())
    .option('--cluster', 'fail unless it is fit for a cluster too')
    .action(async (options: ValidateOptions) =>
      done(await (await import('./validate.js')).validate(options)),
    );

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

  return ragctl;
}
