import { type Command, InvalidArgumentError, Option } from 'commander';
import { BadInput, catchBadInput, UserError } from '../common/errors.js';
import { parseJson, type Value } from '../common/json.js';

/** Adapts a handler that resolves to the exit status for commander's `action`. */
export function toAction<Args extends unknown[]>(
  handler: (...args: Args) => Promise<number>,
): (...args: Args) => Promise<void> {
  return async (...args) => {
    process.exitCode = await handler(...args);
  };
}

export function parseNumberFlag(text: string): number {
  if (text.trim() !== '' && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError('It must be a number.');
}

export function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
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

export function addClusterFlags(command: Command): Command {
  return command
    .option('-n, --namespace <name>', "the pipeline's namespace; by default the context's")
    .option('--context <name>', 'the kubeconfig context')
    .option('--kubeconfig <file>', 'the kubeconfig');
}

/** For a command on a pipeline in a cluster, or in an embedded store. */
export function addTargetFlags(command: Command): Command {
  return addClusterFlags(command)
    .argument('[name]', 'the RagPipeline in the cluster, unless -f and --store are given')
    .addOption(fileOption())
    .addOption(storeOption());
}

/** For a command on a pipeline's queues, through one of its pods or at the broker. */
export function addQueueFlags(command: Command): Command {
  return addClusterFlags(command)
    .argument('[name]', 'the RagPipeline in the cluster, unless -f is given and RAG_RABBITMQ_URL is set')
    .addOption(fileOption());
}

/** Reads the arguments `[name] [text]`. With -f there is no name, so a single argument is the text. */
export function readNameAndText(command: Command, what: string): [string | undefined, string] {
  const [first, second] = command.args;
  if (first === undefined) command.error(`error: the ${what} is missing`);
  return second === undefined ? [undefined, first] : [first, second];
}

export function readJsonFlag(flag: string, text: string): Value {
  const value = catchBadInput(() => parseJson(text));
  if (value instanceof BadInput) throw new UserError(`${flag} is ${value.describe()}`);
  return value;
}
