export type FacetPick = [column: string, value: string | number | boolean];

/** What the page shows. It is kept after the address's `#`, which reaches no server's log. */
export interface State {
  query: string;
  /** As typed. */
  filter: string;
  /** A search mode, or `compare` for the three side by side. */
  view: string;
  sort: string;
  /** From 1. */
  page: number;
  picks: FacetPick[];
}

const VIEWS = ['hybrid', 'vector', 'keyword', 'compare'];

export function readState(): State {
  const fields = new URLSearchParams(location.hash.slice(1));
  const page = Number(fields.get('page'));
  return {
    query: fields.get('q')?.trim() ?? '',
    filter: fields.get('filter')?.trim() ?? '',
    view: VIEWS.find((view) => view === fields.get('view')) ?? 'hybrid',
    sort: fields.get('sort') ?? '',
    page: Number.isSafeInteger(page) && page > 0 ? page : 1,
    // Side by side has no facets by which to undo them.
    picks: fields.get('view') === 'compare' ? [] : fields.getAll('pick').flatMap(parsePick),
  };
}

function parsePick(text: string): FacetPick[] {
  try {
    const [column, value] = JSON.parse(text) as unknown[];
    const isScalar = typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
    return typeof column === 'string' && isScalar ? [[column, value]] : [];
  } catch {
    return [];
  }
}

/** Goes to the first page, unless the changes name one. A `hashchange` follows, even if nothing differs. */
export function changeState(changes: Partial<State>): void {
  const { query, filter, view, sort, page, picks } = { ...readState(), page: 1, ...changes };
  const fields = new URLSearchParams(
    [
      ['q', query],
      ['filter', filter],
      ['view', view === 'hybrid' ? '' : view],
      ['sort', sort],
      ['page', page > 1 ? String(page) : ''],
      ...picks.map((pick) => ['pick', JSON.stringify(pick)]),
    ].filter(([, value]) => value),
  ).toString();
  if (fields === location.hash.slice(1)) dispatchEvent(new HashChangeEvent('hashchange'));
  else location.hash = fields;
}
