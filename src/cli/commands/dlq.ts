import type { Command } from 'commander';
import { shorten } from '../../common/errors.js';
import { oneLine } from '../../common/text.js';
import {
  type DeadLetterRequest,
  deadLetterRequestSchema,
  type DeadLetterView,
} from '../../runtime/queue/dead-letters.js';
import { parseRequest } from '../../search/request.js';
import { type QueueTarget, withQueue } from '../client/queue-target.js';
import type { ReportOptions } from '../client/target.js';
import { addQueueFlags, outputOption, toAction, wholeNumber } from '../flags.js';
import { confirm, formatCount, formatTable, print, printMessage } from '../output/terminal.js';

interface DlqOptions
  extends ReportOptions, Pick<DeadLetterRequest, 'reason' | 'contains' | 'until' | 'limit'> {
  id?: string[];
  yes?: boolean;
}

/** Applies an action to the dead letters that the flags select, and yields each of them. */
type Visit = (
  action: DeadLetterRequest['action'],
  changes?: Partial<DeadLetterRequest>,
) => ReturnType<QueueTarget['deadLetters']>;

type Handler = (visit: Visit, options: DlqOptions) => Promise<number>;

interface Group {
  reason: string;
  count: number;
  first?: string;
  last?: string;
  /** One of them, as an example. */
  id: string;
  message: string;
}

const SHOWN_CHARACTERS = 4000;

export function declare(command: Command): void {
  const addSubcommand = (name: string, description: string, handler: Handler): Command =>
    addQueueFlags(command.command(name))
      .description(description)
      .option('--reason <reason>', 'only those with this reason')
      .option('--id <id...>', 'only these')
      .option('--contains <text>', 'only those whose body, routing key or error has this text')
      .option('--until <time>', 'only those that had failed by then, as in 2026-01-31T12:00:00Z')
      .action(
        toAction((pipeline: string | undefined, options: DlqOptions) => dlq(handler, pipeline, options)),
      );

  addSubcommand('list', 'count them by reason', list).addOption(outputOption());
  addSubcommand('show', 'show some with their causes', show)
    .option('--limit <number>', 'the most to show', wholeNumber(1, 1_000_000), 10)
    .addOption(outputOption());
  addSubcommand('export', 'print them as a file of messages', exportMessages);
  addSubcommand('replay', 'send them to this pipeline again', replay);
  addSubcommand('purge', 'delete them, after asking', purge).option('-y, --yes', 'do not ask');
}

function dlq(handler: Handler, name: string | undefined, options: DlqOptions): Promise<number> {
  const { reason, id: ids, contains, until, limit } = options;
  const request = parseRequest(deadLetterRequestSchema, {
    action: 'list',
    reason,
    ids,
    contains,
    until,
    limit,
  });
  return withQueue(name, options, (target) =>
    handler((action, changes) => target.deadLetters({ ...request, ...changes, action }), options),
  );
}

async function list(visit: Visit, options: DlqOptions): Promise<number> {
  const groups = await groupByReason(visit('list'));
  if (options.output === 'json') await print(`${JSON.stringify({ groups })}\n`);
  else if (groups.length === 0) printMessage('No dead letters.');
  else await print(formatGroups(groups));
  return 0;
}

async function show(visit: Visit, options: DlqOptions): Promise<number> {
  let shown = 0;
  for await (const letter of visit('read')) {
    await print(
      options.output === 'json'
        ? `${JSON.stringify(letter)}\n`
        : `${shown > 0 ? '\n' : ''}${formatDeadLetter(letter)}`,
    );
    shown++;
  }
  if (shown === 0) printMessage('No such dead letter.');
  return shown === 0 && options.id ? 1 : 0;
}

async function exportMessages(visit: Visit): Promise<number> {
  for await (const { topic, headers, body, bodyBase64 } of visit('read'))
    await print(`${JSON.stringify({ topic, headers, body, bodyBase64 })}\n`);
  return 0;
}

async function replay(visit: Visit): Promise<number> {
  await print(
    `Replayed ${formatTotal(await groupByReason(visit('replay')))}. Any that fails again comes back.\n`,
  );
  return 0;
}

async function purge(visit: Visit, options: DlqOptions): Promise<number> {
  let changes: Partial<DeadLetterRequest> = {};
  if (!options.yes) {
    const groups = await groupByReason(visit('list'));
    if (
      groups.length > 0 &&
      !(await confirm(`${formatGroups(groups)}Delete ${formatTotal(groups)} for good?`))
    ) {
      printMessage('Nothing was purged. --yes purges without asking.');
      return 1;
    }
    // Keep the messages that fail while the prompt is open, since the user has not seen them.
    changes = {
      until:
        groups
          .flatMap(({ last }) => last ?? [])
          .sort()
          .at(-1) ?? new Date(0).toISOString(),
    };
  }
  await print(`Purged ${formatTotal(await groupByReason(visit('purge', changes)))}.\n`);
  return 0;
}

async function groupByReason(letters: AsyncIterable<DeadLetterView>): Promise<Group[]> {
  const groups = new Map<string, Group>();
  for await (const { reason, failedAt, id, message } of letters) {
    const group = groups.get(reason) ?? { reason, count: 0, id, message };
    const times = [group.first, group.last, failedAt].filter((time) => time !== undefined).sort();
    groups.set(reason, { ...group, count: group.count + 1, first: times[0], last: times.at(-1) });
  }
  return [...groups.values()].sort((a, b) => b.count - a.count || a.reason.localeCompare(b.reason));
}

function formatTotal(groups: Group[]): string {
  return formatCount(
    groups.reduce((sum, group) => sum + group.count, 0),
    'dead letter',
  );
}

function formatGroups(groups: Group[]): string {
  const rows = groups.map((group) => [
    group.reason,
    group.count,
    group.last ?? '',
    group.id,
    shorten(group.message, 200),
  ]);
  return formatTable([['REASON', 'COUNT', 'LAST', 'EXAMPLE', 'MESSAGE'], ...rows]);
}

function formatDeadLetter({
  id,
  reason,
  message,
  failedAt = '',
  topic,
  headers = {},
  body,
  bodyBase64,
}: DeadLetterView): string {
  const own = Object.entries(headers).filter(([header]) => !header.startsWith('x-rag-'));
  const facts = {
    Id: id,
    Reason: reason,
    Message: message,
    Failed: failedAt,
    Topic: topic,
    Headers: JSON.stringify(Object.fromEntries(own)),
    [bodyBase64 === undefined ? 'Body' : 'Base64']: bodyBase64 ?? body ?? '',
  };
  return Object.entries(facts)
    .map(([label, text]) => `${label.padEnd(9)}${shorten(oneLine(text), SHOWN_CHARACTERS)}\n`)
    .join('');
}
