import { type Command, Option } from 'commander';
import { shorten } from '../../common/errors.js';
import { oneLine } from '../../common/text.js';
import { parseSearchRequest, SEARCH_MODES, type SearchRequest } from '../../search/request.js';
import type { Hit, SearchResponse } from '../../search/response.js';
import { withTarget } from '../client/open-target.js';
import type { ReportOptions } from '../client/target.js';
import {
  addTargetFlags,
  outputOption,
  parseNumberFlag,
  readNameAndText,
  toAction,
  wholeNumber,
} from '../flags.js';
import { addListFlags, type ListOptions, parseListFlags } from '../list-flags.js';
import { print, printMarked, printMessage, type TextSpan } from '../output/terminal.js';
import { addTuningFlags, parseTuning, type TuningOptions } from '../search-flags.js';

const EXCERPT = { length: 200, lead: 40 };

type SearchOptions = ReportOptions &
  TuningOptions &
  ListOptions &
  Partial<Pick<SearchRequest, 'mode' | 'limit' | 'minScore' | 'chunks' | 'highlight' | 'columns'>>;

export function declare(command: Command): void {
  addTargetFlags(command)
    .argument('[question]')
    .addOption(new Option('--mode <mode>', 'how to match').choices(SEARCH_MODES).default('hybrid'))
    .option('--limit <number>', 'the most hits', wholeNumber(1, 1000), 10);
  addTuningFlags(addListFlags(command))
    .option('--min-score <number>', 'leave out the hits that score less', parseNumberFlag)
    .addOption(new Option('--chunks <which>', "each document's best chunk, or all").choices(['best', 'all']))
    .option('--highlight', "with -o json, say where the question's words are")
    .option('--columns', 'with -o json, add all stored columns')
    .addOption(outputOption())
    .action(toAction(() => search(...readArguments(command), command.opts<SearchOptions>())));
}

/** A list needs no question, so there a single argument is the name, unless -f names the pipeline. */
function readArguments(command: Command): [name: string | undefined, query: string | undefined] {
  const { file, like, filter, sort, facet, boost } = command.opts<SearchOptions>();
  const isList = (like ?? filter ?? sort ?? facet ?? boost) !== undefined;
  return isList && command.args.length <= (file === undefined ? 1 : 0)
    ? [command.args[0], undefined]
    : readNameAndText(command, 'question');
}

async function search(
  name: string | undefined,
  query: string | undefined,
  options: SearchOptions,
): Promise<number> {
  const { mode, limit, minScore, chunks, columns } = options;
  const highlight = options.highlight ?? options.output === 'text';
  const request = parseSearchRequest({
    query,
    mode,
    limit,
    minScore,
    chunks,
    columns,
    highlight,
    ...parseTuning(options),
    ...parseListFlags(options),
  });

  const { response } = await withTarget(name, options, (target) => target.search(request));

  for (const warning of response.warnings ?? []) printMessage(`warning: ${warning}`);
  if (options.output === 'text')
    for (const { typed, searched } of response.corrections ?? [])
      printMessage(`Searched for "${searched}" instead of "${typed}".`);
  if (options.output === 'json') await print(`${JSON.stringify(response)}\n`);
  else if (response.hits.length === 0) printMessage('No hits.');
  else
    await printMarked(
      response.hits.flatMap((hit, index) => [
        {
          text: `${[formatHeading(hit, request.offset + index), ...formatLabels(hit)].join('\n    ')}\n    `,
        },
        ...buildExcerpt(hit),
        { text: '\n' },
      ]),
    );
  if (options.output === 'text' && response.counted) await print(formatCounts(response));
  return 0;
}

function formatCounts({ counted, facets = {} }: SearchResponse): string {
  const set = { all: 'all', best: 'the best', some: 'only' }[counted?.set ?? 'all'];
  const lines = Object.entries(facets).map(([column, counts]) => {
    const parts = counts.map(
      ({ value, from = '', to = '', count }) =>
        `${shorten(String(value ?? `${from}..${to}`), 80)} (${count})`,
    );
    return `${oneLine(`${column}: ${parts.join(', ')}`)}\n`;
  });
  return `\nCounted ${set} ${counted?.documents ?? 0} of the matching documents.\n${lines.join('')}`;
}

function formatHeading({ id, table, chunk, score, metadata }: Hit, index: number): string {
  const facts = Object.entries(metadata)
    .filter(([, value]) => value !== null)
    .map(([name, value]) => `${name}=${typeof value === 'string' ? value : JSON.stringify(value)}`);
  const parts = [
    table ? `${table} ${id}` : id,
    ...(chunk === undefined ? [] : [`chunk ${chunk}`]),
    `score ${score.toFixed(4)}`,
    ...facts,
  ];
  return `${String(index + 1).padStart(2)}. ${parts.map((part) => shorten(oneLine(part), 80)).join('  ')}`;
}

/** The address is never shortened, so that it can be followed. */
function formatLabels({ title, url }: Hit): string[] {
  const labels = [title && shorten(title, EXCERPT.length), url && `<${url}>`].filter(Boolean);
  return labels.length > 0 ? [oneLine(labels.join(' '))] : [];
}

/** One line of the text, which starts late if its first highlight does. */
function buildExcerpt({ text, highlights = [] }: Hit): TextSpan[] {
  const characters = Array.from(text);
  const [first] = highlights;
  const from = first && first.end > EXCERPT.length ? Math.max(0, first.start - EXCERPT.lead) : 0;
  const to = Math.min(from + EXCERPT.length, characters.length);
  const cuts = [
    from,
    ...highlights.filter(({ end }) => end <= to).flatMap(({ start, end }) => [start, end]),
    to,
  ];
  const pieces = cuts.slice(1).map((end, at) => ({
    text: oneLine(characters.slice(cuts[at], end).join('').replace(/\n\n+/g, ' | ')),
    marked: at % 2 === 1,
  }));
  return [{ text: from > 0 ? '…' : '' }, ...pieces, { text: to < characters.length ? '…' : '' }];
}
