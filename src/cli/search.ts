import { BadInput, orBadInput, shorten, UserError } from '../common/errors.js';
import { parseJson } from '../common/json.js';
import { type Hit, parseSearchRequest } from '../search/request.js';
import { type TargetOptions, withTarget } from './target.js';
import { oneLine, output, say } from './terminal.js';

export interface SearchOptions extends TargetOptions {
  mode: string;
  limit: number;
  filter?: string;
  output: 'text' | 'json';
}

export async function search(
  name: string | undefined,
  query: string,
  options: SearchOptions,
): Promise<number> {
  const filter = orBadInput(() => parseJson(options.filter ?? 'null'));
  if (filter instanceof BadInput) throw new UserError(`--filter is ${filter.describe()}`);
  const request = parseSearchRequest({ query, mode: options.mode, limit: options.limit, filter });

  const response = await withTarget(name, options, (target) => target.search(request));

  for (const warning of response.warnings ?? []) say(`warning: ${warning}`);
  if (options.output === 'json') await output(`${JSON.stringify(response)}\n`);
  else if (response.hits.length === 0) say('No hits.');
  else await output(response.hits.map(describeHit).join(''));
  return 0;
}

function describeHit({ id, table, score, text, metadata }: Hit, index: number): string {
  const facts = Object.entries(metadata)
    .filter(([, value]) => value !== null)
    .map(([name, value]) => `${name}=${typeof value === 'string' ? value : JSON.stringify(value)}`);
  const heading = [table ? `${table} ${id}` : id, `score ${score.toFixed(4)}`, ...facts].map((part) =>
    shorten(oneLine(part), 80),
  );
  return `${String(index + 1).padStart(2)}. ${heading.join('  ')}\n    ${shorten(oneLine(text.replace(/\n\n+/g, ' | ')), 200)}\n`;
}
