import { readManifest } from '../api/manifest.js';
import { BadInput, orBadInput, shorten, UserError } from '../common/errors.js';
import { parseJson } from '../common/json.js';
import { type Hit, parseSearchRequest } from '../search/request.js';
import { withEmbedded } from './embedded.js';
import { oneLine, output, say, terminalLog } from './terminal.js';

export interface SearchOptions {
  file: string;
  store: string;
  mode: string;
  limit: number;
  filter?: string;
  output: 'text' | 'json';
}

export async function search(query: string, options: SearchOptions): Promise<number> {
  const filter = orBadInput(() => parseJson(options.filter ?? 'null'));
  if (filter instanceof BadInput) throw new UserError(`--filter is ${filter.describe()}`);
  const request = parseSearchRequest({ query, mode: options.mode, limit: options.limit, filter });

  const pipeline = await readManifest(options.file);
  const response = await withEmbedded(
    { pipeline, folder: options.store, create: false, log: terminalLog },
    (runtime) => runtime.searcher.search(request),
  );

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
