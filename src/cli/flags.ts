import { type Command, InvalidArgumentError, Option } from 'commander';

/** Takes a command's exit status. */
export type Done = (status: number) => void;

export function anyNumber(text: string): number {
  if (text.trim() !== '' && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError('It must be a number.');
}

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least} to ${most}.`);
  };
}

export const fileOption = (): Option =>
  new Option('-f, --file <manifest>', 'the RagPipeline, as YAML or JSON');
export const storeOption = (): Option => new Option('--store <folder>', 'the folder of an embedded store');
export const portOption = (): Option =>
  new Option('--port <number>', 'the port to serve on; 0 takes a free one')
    .argParser(wholeNumber(0, 65_535))
    .default(8080);
export const hostOption = (): Option =>
  new Option('--host <address>', 'the address to serve on, or "all"').default('127.0.0.1');
export const outputOption = (): Option =>
  new Option('-o, --output <format>', 'how to print').choices(['text', 'json']).default('text');

export const encodingOption = (): Option =>
  new Option('--encoding <name>', 'the encoding of files that are not Unicode, such as windows-1252');
export const tableOption = (): Option =>
  new Option('--table <name>', 'a table of the database in RAG_POSTGRES_URL, as schema.table');

function givenFlags(command: Command): string[] {
  return command.options
    .filter((option) => command.getOptionValueSource(option.attributeName()) === 'cli')
    .flatMap((option) => option.long ?? []);
}

export function inputOptions(command: Command, need: 'optional' | 'required'): Command {
  return command
    .hook('preAction', () => void command.setOptionValue('given', givenFlags(command)))
    .addOption(
      new Option(
        '--input <file...>',
        'CSV, TSV, JSON or JSON Lines, gzipped or not; - is standard input',
      ).makeOptionMandatory(need === 'required'),
    )
    .addOption(
      new Option('--input-format <format>', 'what the files hold')
        .choices(['rows', 'messages'])
        .default('rows'),
    )
    .addOption(encodingOption())
    .addOption(
      new Option('--decimal-mark <mark>', 'how to read 1,234 in a number column').choices(['.', ',']),
    )
    .addOption(
      new Option('--date-order <order>', 'how to read 01/02/2026 in a date column').choices(['dmy', 'mdy']),
    );
}

export function clusterOptions(command: Command): Command {
  return command
    .option('-n, --namespace <name>', "the pipeline's namespace; by default the context's")
    .option('--context <name>', 'the kubeconfig context')
    .option('--kubeconfig <file>', 'the kubeconfig');
}

/** A command on a pipeline in a cluster, or in an embedded store. */
export function onPipeline(parent: Command, name: string): Command {
  return clusterOptions(parent.command(name))
    .argument('[name]', 'the RagPipeline in the cluster, unless -f and --store are given')
    .addOption(fileOption())
    .addOption(storeOption());
}
