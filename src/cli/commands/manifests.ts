import type { Command } from 'commander';
import type { ValidateOptions } from '../validate.js';
import { type Done, fileOption } from './options.js';

export function declareManifestCommands(ragctl: Command, done: Done): void {
  ragctl
    .command('validate')
    .description('check a manifest, without a cluster')
    .addOption(fileOption().makeOptionMandatory())
    .option('--cluster', 'fail unless it is fit for a cluster too')
    .action(async (options: ValidateOptions) =>
      done(await (await import('../validate.js')).validate(options)),
    );
}
