import type { Command } from 'commander';
import type { PipelineSpec } from '../../api/pipeline.js';
import { BadInput, catchBadInput, UserError } from '../../common/errors.js';
import type { Inputs } from '../../files/list-input-files.js';
import { readInputs } from '../../files/read-inputs.js';
import { describeFault, type InputOptions, readFileMessages } from '../../indexing/events/decode-file.js';
import { FileCheck } from '../../indexing/events/check-file-against-manifest.js';
import { type PreparedMessage, prepareMessage, withQueue } from '../client/queue-target.js';
import type { TargetOptions } from '../client/target.js';
import { addQueueFlags, toAction } from '../flags.js';
import { addInputFlags, buildInputFlagRules, checkInputFiles, listInputs } from '../input-flags.js';
import { fileReporter } from '../output/file-reporter.js';
import { type GivenFlags, warnAboutIgnoredFlags } from '../output/ignored-flags.js';
import { formatCount, print, printMessage, showProgress } from '../output/terminal.js';

interface PublishOptions extends TargetOptions, Omit<InputOptions, 'format'>, GivenFlags {
  input: string[];
  inputFormat: InputOptions['format'];
}

const BATCH = { messages: 500, bytes: 2 * 2 ** 20 };

export function declare(command: Command): void {
  addInputFlags(addQueueFlags(command), 'required').action(toAction(publish));
}

async function publish(name: string | undefined, options: PublishOptions): Promise<number> {
  await checkInputFiles(options.input, options.encoding);
  const tally = { sent: 0, unrouted: 0, faults: 0 };
  const stopProgress = showProgress(() => Promise.resolve(`${formatCount(tally.sent, 'message')} sent`));
  try {
    await withQueue(name, options, async (target) => {
      if (options.inputFormat === 'rows' && target.pipeline.spec.source.format !== 'json')
        throw new UserError(
          'rows need spec.source.format json; for change events add --input-format messages',
        );
      warnAboutIgnoredFlags(options, [
        ...buildInputFlagRules(target.pipeline.spec, options),
        [
          ['--context', '--kubeconfig'],
          name === undefined,
          'with -f, which reaches the broker by RAG_RABBITMQ_URL',
        ],
      ]);
      const inputs = await listInputs(target.pipeline.spec, options);
      for await (const batch of readBatches(inputs, target.pipeline.spec, options, tally)) {
        await target.publish(batch);
        tally.sent += batch.length;
      }
    });
  } catch (error) {
    if (tally.sent > 0)
      printMessage(
        `The first ${formatCount(tally.sent, 'message')} are in the queue. Sending them again does no harm.`,
      );
    throw error;
  } finally {
    stopProgress();
  }
  await print(`Published ${formatCount(tally.sent, 'message')}.\n`);
  if (tally.unrouted > 0)
    printMessage(
      `warning: left out ${formatCount(tally.unrouted, 'message')} not matching spec.source.rabbitmq.routingKeys`,
    );
  return tally.faults > 0 ? 1 : 0;
}

async function* readBatches(
  inputs: Inputs,
  spec: PipelineSpec,
  options: PublishOptions,
  tally: { unrouted: number; faults: number },
): AsyncGenerator<PreparedMessage[]> {
  const [format, warned] = [options.inputFormat, new Set<string>()];
  let check: FileCheck;
  const files = readInputs(
    inputs,
    {
      warning: (path, text) => fileReporter.warning({ path }, text),
      fault(path, text) {
        tally.faults++;
        fileReporter.error({ path }, text);
      },
    },
    (file, reading) =>
      readFileMessages(file, spec, { ...options, ...reading, format }, (event) => check.observe(event)),
  );
  for (const { file, path, records } of files) {
    let [batch, size]: [PreparedMessage[], number] = [[], 0];
    check = new FileCheck(spec, format);
    for await (const { line, place, bytes, value } of records) {
      if (value === 'unrouted') {
        tally.unrouted++;
        continue;
      }
      const prepared = value instanceof BadInput ? value : catchBadInput(() => prepareMessage(value));
      if (prepared instanceof BadInput) {
        tally.faults++;
        fileReporter.error({ path, line, place }, describeFault(prepared, spec));
      } else if (batch.push(prepared) === BATCH.messages || (size += bytes) > BATCH.bytes) {
        yield batch;
        [batch, size] = [[], 0];
      }
    }
    // A file need not hold a delete.
    for (const text of check.warnings([spec.source.deletedColumn])) {
      // Documents all have the same columns, so once is enough.
      if (typeof file === 'string' || !warned.has(text)) fileReporter.warning({ path }, text);
      warned.add(text);
    }
    if (batch.length > 0) yield batch;
  }
}
