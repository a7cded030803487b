import { BadInput, describeError, catchBadInput, UserError } from '../../common/errors.js';
import type { Message } from '../../indexing/events/event.js';
import { FileCheck } from '../../indexing/events/file-check.js';
import { describeFault, readFileMessages, type InputOptions } from '../../indexing/events/decode-file.js';
import { isFileFault } from '../../files/read-text.js';
import { toOutgoing } from '../../runtime/queue/queue-client.js';
import { type GivenFlags, buildInputFlagRules, warnAboutIgnoredFlags } from '../output/ignored-flags.js';
import { checkInputFiles, fileReporter } from '../input-flags.js';
import { type QueueTarget, withQueue } from '../client/queue-target.js';
import type { TargetOptions } from '../client/target.js';
import { formatCount, print, printMessage, showProgress } from '../output/terminal.js';

export interface PublishOptions extends TargetOptions, Omit<InputOptions, 'format'>, GivenFlags {
  input: string[];
  inputFormat: InputOptions['format'];
}

const BATCH = { messages: 500, bytes: 2 * 2 ** 20 };

export async function publish(name: string | undefined, options: PublishOptions): Promise<number> {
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
      for (const path of options.input) {
        for await (const batch of readBatches(path, target, options, tally)) {
          await target.publish(batch);
          tally.sent += batch.length;
        }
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
  path: string,
  { pipeline: { spec } }: QueueTarget,
  options: PublishOptions,
  tally: { unrouted: number; faults: number },
): AsyncGenerator<Message[]> {
  let [batch, size]: [Message[], number] = [[], 0];
  const format = options.inputFormat;
  const check = new FileCheck(spec, format);
  try {
    for await (const { line, bytes, value } of readFileMessages(path, spec, { ...options, format }, (event) =>
      check.observe(event),
    )) {
      const fault =
        value === 'unrouted' || value instanceof BadInput ? value : catchBadInput(() => toOutgoing(value));
      if (value === 'unrouted') tally.unrouted++;
      else if (fault instanceof BadInput) {
        tally.faults++;
        fileReporter.error({ path, line }, describeFault(fault, spec));
      } else if (batch.push(value as Message) === BATCH.messages || (size += bytes) > BATCH.bytes) {
        yield batch;
        [batch, size] = [[], 0];
      }
    }
  } catch (error) {
    if (!isFileFault(error)) throw error;
    tally.faults++;
    fileReporter.error({ path }, describeError(error));
  }
  // A file need not hold a delete.
  for (const text of check.warnings([spec.source.deletedColumn])) fileReporter.warning({ path }, text);
  if (batch.length > 0) yield batch;
}
