import { createRequire } from 'node:module';
import { Command, Option } from 'commander';
import type { ConsumeOptions } from './consume.js';
import type { ExportOptions } from './export.js';
import { fileOption, portOption, storeOption, wholeNumber } from './options.js';
import type { RunOptions } from './run.js';
import type { SearchOptions } from './search.js';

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

  ragctl
    .command('search')
    .description('ask an index a question')
    .argument('<question>')
    .addOption(fileOption().makeOptionMandatory())
    .addOption(storeOption().makeOptionMandatory())
    .addOption(
      new Option('--mode <mode>', 'how to match').choices(['hybrid', 'vector', 'keyword']).default('hybrid'),
    )
    .option('--limit <number>', 'the most hits', wholeNumber(1, 1000), 10)
    .option('--filter <json>', 'conditions on metadata, such as {"price": {"lt": 100}}')
    .addOption(
      new Option('-o, --output <format>', 'how to print the hits').choices(['text', 'json']).default('text'),
    )
    .action(async (question: string, options: SearchOptions) =>
      done(await (await import('./search.js')).search(question, options)),
    );

  ragctl
    .command('export')
    .description('print each live document as a line of JSON, in key order')
    .addOption(fileOption().makeOptionMandatory())
    .addOption(storeOption().makeOptionMandatory())
    .action(async (options: ExportOptions) =>
      done(await (await import('./export.js')).exportDocuments(options)),
    );

  ragctl
    .command('consume')
    .description("run one replica: consume the pipeline's queue and serve search")
    .addOption(fileOption().makeOptionMandatory())
    .addOption(storeOption())
    .option('--host <address>', 'the address to serve on; any but loopback needs RAG_API_TOKEN', '127.0.0.1')
    .addOption(portOption())
    .action(async (options: ConsumeOptions) => done(await (await import('./consume.js')).consume(options)));

  return ragctl;
}
