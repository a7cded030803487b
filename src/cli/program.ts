import { Command, Help } from 'commander';
import { version } from '../common/version.js';

interface CommandEntry {
  /** The command's line in `ragctl --help`, which is printed without loading any command. */
  synopsis: string;
  description: string;
  /** `declare` adds the command's arguments, flags and handler. */
  load(): Promise<{ declare: (command: Command) => void }>;
}

/** In the order of the help. */
const COMMANDS: Record<string, CommandEntry> = {
  search: {
    synopsis: 'search [options] [name] [question]',
    description: 'ask an index a question',
    load: () => import('./commands/search.js'),
  },
  ask: {
    synopsis: 'ask [options] [name] [question]',
    description: 'have a chat model answer a question from the hits, with citations',
    load: () => import('./commands/ask.js'),
  },
  mcp: {
    synopsis: 'mcp [options] [name]',
    description: 'serve search to an agent, by the Model Context Protocol on standard input and output',
    load: () => import('./commands/mcp.js'),
  },
  analyze: {
    synopsis: 'analyze [options] [name] [text]',
    description: "show how the pipeline's analyzer tokenises a text",
    load: () => import('./commands/analyze.js'),
  },
  eval: {
    synopsis: 'eval [options] [name]',
    description: 'measure relevance and latency on judged questions',
    load: () => import('./commands/eval.js'),
  },
  export: {
    synopsis: 'export [options] [name]',
    description: 'print each live document as a line of JSON, in key order',
    load: () => import('./commands/export.js'),
  },
  status: {
    synopsis: 'status [options] [name]',
    description: "show a pipeline's figures and conditions",
    load: () => import('./commands/status.js'),
  },
  plan: {
    synopsis: 'plan [options]',
    description: 'show what applying an edited manifest would rebuild and cost, in the cluster or in --store',
    load: () => import('./commands/plan.js'),
  },
  promote: {
    synopsis: 'promote [options] [name]',
    description: 'switch search to the next generation',
    load: () => import('./commands/promote.js'),
  },
  verify: {
    synopsis: 'verify [options] [name]',
    description: 'compare the index with its PostgreSQL table; the exit status is 1 on drift',
    load: () => import('./commands/verify.js'),
  },
  backfill: {
    synopsis: 'backfill [options] <name>',
    description: 'have Debezium send every row again, then verify and repair',
    load: () => import('./commands/backfill.js'),
  },
  publish: {
    synopsis: 'publish [options] [name]',
    description: "send documents, rows or messages from files to a pipeline's queue",
    load: () => import('./commands/publish.js'),
  },
  dlq: {
    synopsis: 'dlq',
    description: "look at, replay or purge a pipeline's dead letters",
    load: () => import('./commands/dlq.js'),
  },
  validate: {
    synopsis: 'validate [options]',
    description: 'check a manifest, without a cluster',
    load: () => import('./commands/validate.js'),
  },
  init: {
    synopsis: 'init [options] [name]',
    description: 'print a starting manifest for a table, a file or a folder',
    load: () => import('./commands/init.js'),
  },
  'debezium-config': {
    synopsis: 'debezium-config [options]',
    description: 'print the configuration for a Debezium Server of your own',
    load: () => import('./commands/debezium-config.js'),
  },
  run: {
    synopsis: 'run [options]',
    description: 'index files into an embedded store, and serve search if asked',
    load: () => import('./commands/run.js'),
  },
  consume: {
    synopsis: 'consume [options]',
    description: "run one replica: consume the pipeline's queue and serve search",
    load: () => import('./commands/consume.js'),
  },
  operator: {
    synopsis: 'operator [options]',
    description: 'run the Kubernetes operator, as the Helm chart does',
    load: () => import('./commands/operator.js'),
  },
};

/** Builds the parser for `args`. Only the command that they name is loaded, since some take a second to import. */
export async function createProgram(args: string[]): Promise<Command> {
  const ragctl = new Command('ragctl')
    .description('Keeps a hybrid search index in step with rows and change events.')
    .version(version);
  const named = args.find((arg) => Object.hasOwn(COMMANDS, arg));
  for (const [name, entry] of Object.entries(COMMANDS)) {
    const command = ragctl.command(name).description(entry.description);
    if (name === named) (await entry.load()).declare(command);
  }
  // Set last, so that the commands do not inherit it.
  return ragctl.configureHelp({
    subcommandTerm: (command) => COMMANDS[command.name()]?.synopsis ?? new Help().subcommandTerm(command),
  });
}
