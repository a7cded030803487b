import { search, type SearchResponse } from './api.js';
import { describeError, select, selectInput } from './dom.js';
import { showFacets } from './facets.js';
import { renderHit } from './hit.js';
import type { State } from './state.js';

const PAGE_HITS = 10;
const MAX_FACETS = 16;
const FACET_VALUES = 8;

/** They are learnt from hits, since a tenant's token may not read the status. */
let columns: string[] | undefined;

/** One mode's page of hits, with its facets. */
export async function showResults(state: State, signal: AbortSignal): Promise<void> {
  const { view: mode, sort, page } = state;
  showSortOptions(sort);
  try {
    if (!columns) {
      const [hit] = (await search({ ...state, query: '' }, { limit: 1 }, signal)).hits;
      columns = hit && Object.keys(hit.metadata);
      showSortOptions(sort);
    }
    const facets = columns?.slice(0, MAX_FACETS).map((column) => ({ column, limit: FACET_VALUES }));
    // One more than is shown tells whether there is a next page.
    const fields = { mode, facets, sort: sort ? [sort] : [], offset: (page - 1) * PAGE_HITS };
    const found = await search(state, { ...fields, limit: PAGE_HITS + 1 }, signal);
    show(state, found, `${describeCounted(found)}${found.time}`, found.notice);
  } catch (error) {
    if (signal.aborted) return;
    // The manifest may have been edited since they were learnt.
    columns = undefined;
    show(state, { hits: [] }, '', describeError(error));
  }
}

function show({ page, picks }: State, found: SearchResponse, summary: string, notice: string): void {
  const { hits, facets = {} } = found;
  select('#results h2 small').textContent = summary;
  select('#results [role=alert]').textContent = notice;
  select('#results ol').replaceChildren(...hits.slice(0, PAGE_HITS).map(renderHit));
  select('#page').textContent = `Page ${page}`;
  selectInput('#previous').disabled = page === 1;
  selectInput('#next').disabled = hits.length <= PAGE_HITS;
  showFacets(facets, picks);
}

function describeCounted({ counted }: SearchResponse): string {
  if (!counted) return '';
  const count = counted.documents.toLocaleString('en-US');
  return {
    all: `${count} found · `,
    best: `counts are of the best ${count} · `,
    some: `over ${count} found · `,
  }[counted.set];
}

function showSortOptions(sort: string): void {
  const orders = (columns ?? []).flatMap((column) => [
    new Option(`${column}, lowest first`, column),
    new Option(`${column}, highest first`, `-${column}`),
  ]);
  const unknown = sort && !orders.some(({ value }) => value === sort) ? [new Option(sort, sort)] : [];
  select('#sort').replaceChildren(new Option('Best match', ''), ...orders, ...unknown);
  selectInput('#sort').value = sort;
}
