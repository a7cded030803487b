import { createYielder } from '../common/event-loop.js';
import type { Filter } from '../common/filters/operators.js';
import { readJson } from '../common/json.js';
import type { Paging } from '../store/client/read-pages.js';
import type { Store } from '../store/client/tables.js';
import type { Match } from '../store/documents/chunk-record.js';
import { LABELS_FIELD, type Labels } from '../store/documents/document-record.js';
import { type DocumentDetails, readDetails } from '../store/search/read-hit-details.js';
import type { SearchRequest } from './request.js';
import type { Highlight, Hit } from './response.js';

/** The most that a reply's hits come to as JSON, unless the first alone is larger. */
const MAX_HITS_BYTES = 8 * 2 ** 20;
const SMALL_BYTES = 2 ** 19;
/** Hits are highlighted in groups of about so many bytes, since each group may take a call to the store. */
const GROUP_BYTES = 2 ** 17;

export type ScoredMatch = Match & Pick<Hit, 'similarity' | 'keywordScore'>;

interface HitOptions extends Paging, Pick<SearchRequest, 'chunks' | 'columns'> {
  /** A document may hold more: columns that will be served, or were. */
  metadata: string[];
  filter: Filter | undefined;
  highlight?: (texts: string[]) => Promise<Highlight[][]>;
  warn: (reason: string) => void;
  /** Told of each match that has been replaced or deleted, or has left the filter. */
  onGone: () => void;
}

/** The matches as hits, less those that were deleted since they matched, and those that the reply has no room for. */
export async function buildHits(
  store: Store,
  generation: number,
  matches: ScoredMatch[],
  options: HitOptions,
): Promise<Hit[]> {
  const hits: Hit[] = [];
  const pause = createYielder();
  let bytes = 0;
  for await (const group of readHits(store, generation, matches, options)) {
    const highlights = await options.highlight?.(group.map(({ hit }) => hit.text));
    for (const [at, { hit, size }] of group.entries()) {
      if (highlights) hit.highlights = highlights[at];
      bytes += size + JSON.stringify(hit.highlights ?? '').length;
      if (bytes > MAX_HITS_BYTES && hits.length > 0) {
        const remedy = options.columns
          ? 'leave out columns, and read the documents by id'
          : 'narrow the search';
        options.warn(
          `only the best ${hits.length} of ${matches.length} hits fit the reply's ${MAX_HITS_BYTES / 2 ** 20} MiB; ${remedy}`,
        );
        return hits;
      }
      hits.push(hit);
    }
    if (bytes > SMALL_BYTES) await options.onLarge?.();
    await pause();
  }
  return hits;
}

/** Groups of hits, each with about its size as JSON. */
async function* readHits(
  store: Store,
  generation: number,
  matches: ScoredMatch[],
  { metadata, chunks, columns, filter, onLarge, onGone }: HitOptions,
): AsyncGenerator<{ hit: Hit; size: number }[]> {
  const valuesByDocument = new Map<DocumentDetails, ReturnType<typeof toHitValues>>();
  let [group, bytes, at]: [{ hit: Hit; size: number }[], number, number] = [[], 0, 0];
  for await (const found of readDetails(store, generation, matches, { columns, filter, onLarge })) {
    const { score, similarity, keywordScore } = matches[at++] as ScoredMatch;
    if (!found) {
      onGone();
      continue;
    }
    const { document, text, position } = found;
    const { values, valueBytes } = valuesByDocument.get(document) ?? toHitValues(document, metadata);
    valuesByDocument.set(document, { values, valueBytes });
    const scores = {
      score,
      ...(similarity !== undefined && { similarity }),
      ...(keywordScore !== undefined && { keywordScore }),
    };
    const fields = {
      id: document.key,
      ...(document.table !== '' && { table: document.table }),
      ...scores,
      text,
    };
    const hit = { ...fields, ...values, ...(chunks === 'all' && { chunk: position }) };
    const size = valueBytes + measureJson(fields) + FIELD_NAMES_BYTES;
    group.push({ hit, size });
    if ((bytes += size) < GROUP_BYTES) continue;
    yield group;
    [group, bytes] = [[], 0];
  }
  if (group.length > 0) yield group;
}

const FIELD_NAMES_BYTES = ',"chunk":20000,"highlights":'.length;

const measureJson = (value: object): number => Buffer.byteLength(JSON.stringify(value));

function toHitValues(
  { metadata, columns }: DocumentDetails,
  served: string[],
): { values: Pick<Hit, 'title' | 'url' | 'metadata' | 'columns'>; valueBytes: number } {
  const values = {
    ...toShownMetadata(metadata, served),
    ...(columns !== undefined && { columns: readJson(columns) as Hit['metadata'] }),
  };
  return { values, valueBytes: measureJson(values) };
}

/** The labels and the `served` columns of a document's stored metadata. */
export function toShownMetadata(metadata: string, served: string[]): Pick<Hit, 'title' | 'url' | 'metadata'> {
  const stored = JSON.parse(metadata) as Hit['metadata'];
  return {
    ...(stored[LABELS_FIELD] as Labels | undefined),
    metadata: Object.fromEntries(Object.entries(stored).filter(([name]) => served.includes(name))),
  };
}
