import { shorten } from '../common/errors.js';
import { parseSearchRequest, type SearchRequest } from '../search/request.js';
import type { Hit } from '../search/response.js';
import { type ReportOptions, withTarget } from './target.js';
import { oneLine, output, outputMarked, type Piece, say } from './terminal.js';
import { tuningOf, type TuningOptions } from './tuning.js';

const EXCERPT = { length: 200, lead: 40 };

export type SearchOptions = ReportOptions &
  TuningOptions &
  Partial<Pick<SearchRequest, 'mode' | 'limit' | 'minScore' | 'chunks' | 'highlight' | 'columns'>>;

export async function search(
  name: string | undefined,
  query: string,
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
    ...tuningOf(options),
  });

  const { response } = await withTarget(name, options, (target) => target.search(request));

  for (const warning of response.warnings ?? []) say(`warning: ${warning}`);
  if (options.output === 'json') await output(`${JSON.stringify(response)}\n`);
  else if (response.hits.length === 0) say('No hits.');
  else
    await outputMarked(
      response.hits.flatMap((hit, index) => [
        { text: `${headingOf(hit, index)}\n    ` },
        ...excerptOf(hit),
        { text: '\n' },
      ]),
    );
  return 0;
}

function headingOf({ id, table, chunk, score, metadata }: Hit, index: number): string {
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

/** One line of the text, which starts late if its first highlight does. */
function excerptOf({ text, highlights = [] }: Hit): Piece[] {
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
