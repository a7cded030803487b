import type { RecordId } from 'surrealdb';
import type { Bindings, Connection } from './connection.js';

/*
 * Records hold no size, and a count says little of it. So the store measures the records that a read asks for,
 * and sends as many as fit, in one transaction.
 */

/** The most in one page, unless a single record is larger. */
export const PAGE_BYTES = 4 * 2 ** 20;
/** How many ids alone are read at once. A key's length is limited, so that is some tens of megabytes at worst. */
export const ID_PAGE = 5000;
/** A read of up to this much does not wait for `onLarge`. */
export const SMALL_BYTES = 2 ** 18;
/** To measure a record the store must load it, so a read that may want just one page of large ones begins with few. */
const FIRST_COUNT = 12;
const MAX_COUNT = 1000;

/** An expression for the size of some fields. It also works on a corrupt record. */
export function buildSizeExpression(...fields: string[]): string {
  return fields.map((field) => `bytes::len(<bytes> <string> (${field} ?? ''))`).join(' + ');
}

/** Statements that set `$page` to the first rows of `$sized` whose `bytes` add up to `most`, or else to `least` rows. */
export function buildPageCut(most: number, least = 1): string {
  const step = `[$sum[0] + $bytes, IF $sum[0] + $bytes <= ${most} { $sum[1] + 1 } ELSE { $sum[1] }]`;
  return `LET $page = IF math::sum($sized.bytes) <= ${most} { $sized } ELSE {
    array::slice($sized, 0, math::max([${least}, array::fold($sized.bytes, [0, 0], |$sum, $bytes| ${step})[1]]))
  };`;
}

export interface PagedQuery {
  /** Statements that come first. A filter's condition nests too deeply to go in a subquery. */
  prelude?: string;
  /** Selects each record's `id` and `bytes`. */
  sizes: string;
  /** The rows to send, given those of `$page`. */
  rows: string;
  bindings?: Bindings;
}

export interface Paging {
  /** Awaited once, before more than a little is read. It lets a caller bound how many large reads go on at once. */
  onLarge?: () => Promise<void>;
  /** How many records the first call measures. */
  first?: number;
}

interface Page<Row> {
  rows: Row[];
  bytes: number;
  /** How many records it covers, and the last of them. */
  count: number;
  last?: RecordId;
  /** The first record that did not fit. */
  next?: RecordId;
}

export async function readPage<Row>(
  db: Connection,
  { prelude = '', sizes, rows, bindings }: PagedQuery,
  most = PAGE_BYTES,
  least = 1,
): Promise<Page<Row>> {
  const [page] = await db.query<[Page<Row>]>(
    `{ ${prelude} LET $sized = ${sizes}; ${buildPageCut(most, least)} LET $taken = array::len($page);
       { rows: (${rows}), bytes: math::sum($page.bytes), count: $taken, last: array::last($page).id, next: $sized[$taken].id } }`,
    bindings,
  );
  return page;
}

/** Reads one page after another. It asks for about as many records as last fitted, so that few are measured and not sent. */
class Pager<Row> {
  #smallBytesLeft: number | undefined;
  #wasCut = false;
  count: number;

  constructor(
    private readonly db: Connection,
    private readonly query: PagedQuery,
    private readonly paging: Paging,
  ) {
    this.count = paging.first ?? FIRST_COUNT;
    this.#smallBytesLeft = paging.onLarge && SMALL_BYTES;
  }

  async read(more: Bindings): Promise<Page<Row>> {
    if (this.#wasCut && this.#smallBytesLeft !== undefined) {
      await this.paging.onLarge?.();
      this.#smallBytesLeft = undefined;
    }
    const query = { ...this.query, bindings: { ...this.query.bindings, ...more } };
    const page = await readPage<Row>(
      this.db,
      query,
      this.#smallBytesLeft,
      this.#smallBytesLeft === undefined ? 1 : 0,
    );
    this.#wasCut = page.next !== undefined;
    if (this.#smallBytesLeft !== undefined) this.#smallBytesLeft -= page.bytes;
    const fitting = page.count > 0 ? Math.ceil((page.count * PAGE_BYTES) / (page.bytes + 1)) : 8;
    this.count = Math.min(MAX_COUNT, 8 * this.count, fitting + 1);
    return page;
  }
}

export interface IdPage<Row> {
  rows: Row[];
  /** How many of the ids are dealt with so far. */
  through: number;
}

/** Pages of the records `$ids` that exist, in the order given. */
export async function* readPagesByIds<Row>(
  db: Connection,
  query: PagedQuery,
  ids: RecordId[],
  paging: Paging = {},
): AsyncGenerator<IdPage<Row>> {
  const pager = new Pager<Row>(db, query, paging);
  for (let through = 0; through < ids.length;) {
    const asked = ids.slice(through, through + pager.count);
    const { rows, next } = await pager.read({ ids: asked });
    const cut = next && JSON.stringify(next.id);
    through += cut === undefined ? asked.length : asked.findIndex(({ id }) => JSON.stringify(id) === cut);
    yield { rows, through };
  }
}

interface RangeScan extends Paging {
  after: unknown;
  /** The most records in all, and in one page. */
  limit?: number;
  pageLimit?: number;
}

/** Pages, none empty, of a query that selects up to `$count` records with ids above `$after`, in order. */
export async function* readPagesByRange<Row>(
  db: Connection,
  query: PagedQuery,
  { after, limit = Infinity, pageLimit = MAX_COUNT, ...paging }: RangeScan,
): AsyncGenerator<Row[]> {
  const pager = new Pager<Row>(db, query, paging);
  for (let [from, left] = [after, limit]; left > 0;) {
    const count = Math.min(left, pageLimit, pager.count);
    const page = await pager.read({ after: from, count });
    if (page.last) yield page.rows;
    if (!page.next && page.count < count) return;
    [from, left] = [page.last?.id ?? from, left - page.count];
  }
}
