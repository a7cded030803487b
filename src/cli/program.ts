import { Command } from 'commander';
import { version } from '../common/version.js';
import type { Done } from './flags.js';
import { declareGenerationCommands } from './commands/generations.js';
import { declareManifestCommands } from './commands/manifests.js';
import { declareReadingCommands } from './commands/reading.js';
import { declareRunningCommands } from './commands/running.js';
import { declareUpkeepCommands } from './commands/upkeep.js';

/** The command line. Each command's code is loaded only when it runs. */
export function program(done: Done): Command {
  const ragctl = new Command('ragctl')
    .description('Keeps a hybrid search index in step with rows and change events.')
    .version(version);
  declareReadingCommands(ragctl, done);
  declareGenerationCommands(ragctl, done);
  declareUpkeepCommands(ragctl, done);
  declareManifestCommands(ragctl, done);
  declareRunningCommands(ragctl, done);
  return ragctl;
}
