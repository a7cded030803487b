import type { Command } from 'commander';
import type { DebeziumConfigOptions } from './debezium-config.js';
import type { InitOptions } from './init.js';
import type { ValidateOptions } from './validate.js';
import { type Done, encodingOption, fileOption, tableOption } from '../flags.js';

export function declareManifestCommands(ragctl: Command, done: Done): void {
  ragctl
    .command('validate')
    .description('check a manifest, without a cluster')
    .addOption(fileOption().makeOptionMandatory())
    .option('--cluster', 'fail unless it is fit for a cluster too')
    .action(async (options: ValidateOptions) =>
      done(await (await import('./validate.js')).validate(options)),
    );

  ragctl
    .command('init')
    .description('print a starting manifest for a table or a file')
    .argument('[name]', "the pipeline's name; by default the table's or the file's")
    .addOption(tableOption())
    .option('--input <file>', 'CSV, TSV, JSON or JSON Lines')
    .option('--key <column...>', "the file's key, if the guess is wrong")
    .addOption(encodingOption())
    .action(async (name: string | undefined, options: InitOptions) =>
      done(await (await import('./init.js')).init(name, options)),
    );

  ragctl
    .command('debezium-config')
    .description('print the configuration for a Debezium Server of your own')
    .addOption(fileOption().makeOptionMandatory())
    .option('--table <name>', 'the table, as schema.table; by default that of the routing key')
    .option('--prefix <name>', "the topic prefix; by default that of the routing key, or the pipeline's name")
    .option('--slot <name>', 'the name of the slot and the publication')
    .option(
      '--omit <column...>',
      'columns to leave out besides spec.document.exclude, such as generated ones',
    )
    .option(
      '--allow-all-tables-publication',
      "start even if a publication would take in Debezium's offset table",
    )
    .option(
      '--out <folder>',
      'write the files there, with the logins of RAG_POSTGRES_URL and RAG_RABBITMQ_URL',
    )
    .action(async (options: DebeziumConfigOptions) =>
      done(await (await import('./debezium-config.js')).debeziumConfig(options)),
    );
}
