import type { Command } from 'commander';
import { API_KEY_VARIABLES } from '../../api/environment.js';
import type { Pipeline } from '../../api/pipeline.js';
import { readManifest } from '../../api/read-manifest.js';
import { findSpecWarnings } from '../../api/spec-warnings.js';
import { UserError } from '../../common/errors.js';
import { readApiKey } from '../../embedding/model-credentials.js';
import type { Inputs } from '../../files/list-input-files.js';
import type { InputOptions } from '../../indexing/events/decode-file.js';
import { runBackgroundTasks, watchStore } from '../../runtime/background-tasks.js';
import { type DrainOptions, finishJoining } from '../../runtime/files/finish-indexing.js';
import type { Runtime } from '../../runtime/runtime.js';
import { withRuntime } from '../client/local-runtime.js';
import { fileOption, portOption, storeOption, toAction, wholeNumber } from '../flags.js';
import { addInputFlags, buildInputFlagRules, checkInputFiles, listInputs } from '../input-flags.js';
import { fileReporter } from '../output/file-reporter.js';
import { type GivenFlags, warnAboutIgnoredFlags } from '../output/ignored-flags.js';
import { findUnfinishedWork, formatProgress, formatRunSummary } from '../output/run-summary.js';
import { print, printMessage, showProgress, terminalLogger } from '../output/terminal.js';
import { createStopSignal } from '../stop-signal.js';

interface RunOptions extends Omit<InputOptions, 'format'>, GivenFlags {
  file: string;
  store: string;
  input?: string[];
  inputFormat: InputOptions['format'];
  prune?: boolean;
  serve?: boolean;
  port: number;
  wait: number;
}

export function declare(command: Command): void {
  addInputFlags(command, 'optional')
    .addOption(fileOption().makeOptionMandatory())
    .addOption(storeOption().makeOptionMandatory())
    .option('--prune', 'delete the documents that the input lacks')
    .option(
      '--wait <seconds>',
      'how long to wait at the end for a provider that is down',
      wholeNumber(0, 86_400),
      20,
    )
    .option('--serve', 'then serve search on loopback until stopped')
    .addOption(portOption())
    .action(toAction(run));
}

/** Resolves to the exit status. */
async function run(options: RunOptions): Promise<number> {
  const pipeline = await readManifest(options.file);
  await checkOptions(pipeline, options);
  const inputs = await listInputs(pipeline.spec, options);
  warnAboutSettings(pipeline, options);
  const stopping = createStopSignal();

  return withRuntime(
    { pipeline, folder: options.store, create: true, log: terminalLogger },
    async (runtime) => {
      stopping.addEventListener('abort', () => runtime.deferEmbedding());
      // Retire an expired previous generation first, so that no text is embedded for it.
      await runtime.lifecycle.retire(await runtime.prepare());
      // Listening first shows a port in use at once. The server is ready only once the input is indexed.
      const server = options.serve ? await import('../../server/serve.js') : undefined;
      const listener = await server?.serve(runtime, { host: '127.0.0.1', port: options.port });
      const complete = await indexFiles(runtime, inputs, options, stopping);
      if (listener && !stopping.aborted) {
        runtime.health.up('store');
        const address = `http://127.0.0.1:${listener.port}`;
        printMessage(
          `Serving search at ${address}/v1/search. Try it at ${address}/, and stop it with Ctrl-C.`,
        );
        await Promise.all([watchStore(runtime, stopping), runBackgroundTasks(runtime, stopping)]);
      }
      await listener?.close();
      return complete ? 0 : 1;
    },
  );
}

async function indexFiles(
  runtime: Runtime,
  inputs: Inputs,
  options: RunOptions,
  stopping: AbortSignal,
): Promise<boolean> {
  const startedAt = Date.now();
  const load = runtime.createFileLoader({ ...options, format: options.inputFormat }, fileReporter);
  const stopProgress = showProgress(() => formatProgress(runtime, load.counts));
  let pruned: number | undefined;
  try {
    await runtime.truncator.resume();
    await load.run(inputs, stopping);
    if (options.prune && !stopping.aborted) pruned = await load.prune();
    if (options.prune && pruned === undefined)
      printMessage('warning: nothing was pruned, since a row that was not read would count as gone');
    const drainOptions: DrainOptions = {
      stallTimeoutMs: options.serve ? 0 : options.wait * 1000,
      signal: stopping,
      refused(key, refusal) {
        load.counts.rejected++;
        fileReporter.error({ path: `the document ${key}` }, refusal.describe());
      },
    };
    // With --serve, the next generation is built in the background instead.
    if (options.serve) {
      await finishJoining(runtime, stopping);
      await runtime.drainPending((await runtime.state()).serving, drainOptions);
    } else await runtime.finishIndexing(drainOptions);
  } finally {
    stopProgress();
  }

  const summary = await runtime.summary();
  await print(await formatRunSummary(runtime, summary, load.counts, pruned, Date.now() - startedAt));
  if (load.counts.read > 0 && load.counts.unrouted === load.counts.read)
    printMessage('warning: no message matches spec.source.rabbitmq.routingKeys');
  // Skip what is already printed, and the spec warnings for a queue, which this run has replaced with its own.
  const printed = new Set([
    ...load.warned,
    ...findSpecWarnings(runtime.pipeline.spec).map(({ message }) => message),
  ]);
  for (const { message } of summary.warnings ?? [])
    if (!printed.has(message)) printMessage(`warning: ${message}`);
  const faults = stopping.aborted
    ? ['interrupted; what was read is kept, and another run goes on from there']
    : await findUnfinishedWork(runtime, options.serve ? { ...summary, build: undefined } : summary);
  for (const fault of faults) printMessage(`error: ${fault}`);
  return faults.length + load.counts.rejected + load.counts.failedFiles === 0;
}

function warnAboutSettings({ spec }: Pipeline, options: RunOptions): void {
  const { input = [], inputFormat, serve = false } = options;
  for (const { message } of findSpecWarnings(spec, input.length > 0 ? inputFormat : 'messages'))
    printMessage(`warning: ${message}`);
  warnAboutIgnoredFlags(options, [
    ...buildInputFlagRules(spec, options),
    [['--port'], !serve, 'without --serve'],
    [['--wait'], serve, 'with --serve, which goes on embedding while it serves'],
    [['--wait'], spec.embedding.provider === 'none', 'with the provider none'],
  ]);
}

/** The checks that need no store, so that a mistake creates none. */
async function checkOptions(
  { spec }: Pipeline,
  { input = [], inputFormat, prune, encoding, serve }: RunOptions,
): Promise<void> {
  if (prune && (input.length === 0 || inputFormat === 'messages')) {
    throw new UserError(
      '--prune needs --input files of rows, or folders, which together are the whole table',
    );
  }
  await checkInputFiles(input, encoding);

  const { provider, baseUrl } = spec.embedding;
  const variable = API_KEY_VARIABLES[provider];
  const onlyServing = serve && input.length === 0;
  if (variable && !baseUrl && !readApiKey(process.env, spec.embedding) && !onlyServing) {
    throw new UserError(`${variable} is not set; set it, or set spec.embedding.provider to local or none`);
  }
}
