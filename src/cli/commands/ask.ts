import { readFile } from 'node:fs/promises';
import { type Command, Option } from 'commander';
import { describeError, shorten, UserError } from '../../common/errors.js';
import { oneLine } from '../../common/text.js';
import {
  type Answer,
  type AnswerLine,
  type AnswerRequest,
  answerRequestSchema,
  collectAnswer,
} from '../../search/answers/request.js';
import { parseRequest, SEARCH_MODES } from '../../search/request.js';
import { withTarget } from '../client/open-target.js';
import type { ReportOptions } from '../client/target.js';
import { addTargetFlags, outputOption, readNameAndText, toAction, wholeNumber } from '../flags.js';
import { print, printMarked, printMessage } from '../output/terminal.js';
import { addScopeFlags, parseTuning, type TuningOptions } from '../search-flags.js';

type AskOptions = ReportOptions &
  TuningOptions &
  Partial<Pick<AnswerRequest, 'mode' | 'limit'>> & { history?: string };

export function declare(command: Command): void {
  addScopeFlags(addTargetFlags(command).argument('[question]'))
    .addOption(new Option('--mode <mode>', 'how to match').choices(SEARCH_MODES))
    .option('--limit <number>', 'the most chunks to retrieve', wholeNumber(1, 100))
    .option('--history <file>', 'the earlier turns, as a JSON list of {"role", "content"}')
    .addOption(outputOption())
    .action(toAction(() => ask(...readNameAndText(command, 'question'), command.opts<AskOptions>())));
}

async function ask(name: string | undefined, query: string, options: AskOptions): Promise<number> {
  const { filter, operators, generation } = parseTuning(options);
  const { mode, limit, output } = options;
  const history = options.history === undefined ? undefined : await readHistory(options.history);
  const request = parseRequest(answerRequestSchema, {
    query,
    filter,
    operators,
    generation,
    mode,
    limit,
    history,
  });
  const answer = await withTarget(name, options, (target) =>
    collectAnswer(output === 'text' ? printText(target.ask(request)) : target.ask(request)),
  );

  await (output === 'json'
    ? print(`${JSON.stringify(answer)}\n`)
    : printMarked([{ text: formatCitations(answer) }]));
  for (const warning of answer.warnings ?? []) printMessage(`warning: ${warning}`);
  if (answer.finish === 'truncated')
    printMessage('warning: the answer was cut short; see spec.answering.maxTokens');
  return 0;
}

async function readHistory(path: string): Promise<unknown> {
  try {
    return JSON.parse(await readFile(path, 'utf8'));
  } catch (error) {
    throw new UserError(`--history cannot be read: ${describeError(error)}`);
  }
}

async function* printText(lines: AsyncIterable<AnswerLine>): AsyncGenerator<AnswerLine> {
  let hasPrinted = false;
  try {
    for await (const line of lines) {
      if (line.type === 'text') await printMarked([{ text: line.text }]);
      hasPrinted = true;
      yield line;
    }
  } finally {
    if (hasPrinted) await print('\n');
  }
}

function formatCitations({ citations }: Answer): string {
  const lines = citations.map(({ number, id, table, title, url, text }) => {
    const source = [table, id].filter(Boolean).join(' ');
    const parts = [
      `[${number}] ${source}`,
      shorten(title ?? text, 80),
      ...(url === undefined ? [] : [`<${url}>`]),
    ];
    return parts.map(oneLine).join('  ');
  });
  return lines.length > 0 ? `\n${lines.join('\n')}\n` : '';
}
