import type { Command } from 'commander';
import { BadInput, catchBadInput, describeError, UserError } from '../../common/errors.js';
import { isFileFault } from '../../files/read-text.js';
import { describeFault, type InputOptions, readFileMessages } from '../../indexing/events/decode-file.js';
import { FileCheck } from '../../indexing/events/check-file-against-manifest.js';
import { type PreparedMessage, prepareMessage, type QueueTarget, withQueue } from '../client/queue-target.js';
import type { TargetOptions } from '../client/target.js';
import { addQueueFlags, toAction } from '../flags.js';
import { addInputFlags, buildInputFlagRules, checkInputFiles } from '../input-flags.js';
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
  const counts = { sent: 0, unrouted: 0, faults: 0 };
  const stopProgress = showProgress(() => Promise.resolve(`${formatCount(counts.sent, 'message')} sent`));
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
      for (const path of options.input) {
        for await (const batch of readBatches(path, target, options, counts)) {
          await target.publish(batch);
          counts.sent += batch.length;
        }
      }
    });
  } catch (error) {
    if (counts.sent > 0)
      printMessage(
        `The first ${formatCount(counts.sent, 'message')} are in the queue. Sending them again does no harm.`,
      );
    throw error;
  } finally {
    stopProgress();
  }
  await print(`Published ${formatCount(counts.sent, 'message')}.\n`);
  if (counts.unrouted > 0)
    printMessage(
      `warning: left out ${formatCount(counts.unrouted, 'message')} not matching spec.source.rabbitmq.routingKeys`,
    );
  return counts.faults > 0 ? 1 : 0;
}

async function* readBatches(
  path: string,
  { pipeline: { spec } }: QueueTarget,
  options: PublishOptions,
  counts: { unrouted: number; faults: number },
): AsyncGenerator<PreparedMessage[]> {
  let [batch, size]: [PreparedMessage[], number] = [[], 0];
  const format = options.inputFormat;
  const check = new FileCheck(spec, format);
  try {
    for await (const { line, bytes, value } of readFileMessages(path, spec, { ...options, format }, (event) =>
      check.observe(event),
    )) {
      if (value === 'unrouted') {
        counts.unrouted++;
        continue;
      }
      const prepared = value instanceof BadInput ? value : catchBadInput(() => prepareMessage(value));
      if (prepared instanceof BadInput) {
        counts.faults++;
        fileReporter.error({ path, line }, describeFault(prepared, spec));
      } else if (batch.push(prepared) === BATCH.messages || (size += bytes) > BATCH.bytes) {
        yield batch;
        [batch, size] = [[], 0];
      }
    }
  } catch (error) {
    if (!isFileFault(error)) throw error;
    counts.faults++;
    fileReporter.error({ path }, describeError(error));
  }
  // A file need not hold a delete.
  for (const text of check.warnings([spec.source.deletedColumn])) fileReporter.warning({ path }, text);
  if (batch.length > 0) yield batch;
}
