import type { Filter } from '../../common/filters/operators.js';
import { buildPageCut, buildSizeExpression } from '../client/read-pages.js';
import type { Store } from '../client/tables.js';
import { type Chunk, type ChunkId, describeTextIndex, toChunk } from '../documents/chunk-record.js';
import { buildCondition } from '../filters/build-condition.js';
import { PostFilter } from '../filters/post-filter.js';
import type { Generation } from '../generations/pipeline-state.js';
import { type Probe, selectEach } from './keyword-terms.js';

/** The most that the ids of all probes come to. It takes keys of kilobytes to reach it. */
const ID_BYTES = 16 * 2 ** 20;
/** So few ids cannot come to that. */
const MAX_UNMEASURED = 2500;

type Probed = Chunk & { undecided?: string };
type Row = [id: ChunkId, undecided?: boolean];

/** The chunks that the probes find, in no order, and once for each probe. With `cut`, some of them did not fit. */
export async function probeChunks(
  store: Store,
  generation: Generation,
  probes: Probe[],
  filter: Filter | undefined,
): Promise<{ chunks: Chunk[]; cut: boolean }> {
  let cut = false;
  async function run(some: Probe[]): Promise<Probed[][]> {
    const results = await runProbes(store, generation, some, filter);
    cut ||= results.some(([, short]) => short);
    return results.map(([rows]) =>
      rows.map(([id, open]) => {
        const { document, hash } = toChunk(id);
        return { document, hash, undecided: open ? document : undefined };
      }),
    );
  }

  const check = new PostFilter(store, filter);
  const firsts = probes.length > 0 ? await run(probes) : [];
  const passing: Probed[][] = [];
  for (const [at, probe] of probes.entries()) {
    const again = async (limit: number): Promise<Probed[]> => (await run([{ ...probe, limit }])).flat();
    passing.push(await check.fill(firsts[at] ?? [], Math.ceil(probe.limit), again));
  }
  return { chunks: passing.flat(), cut };
}

async function runProbes(
  { db, tables }: Store,
  generation: Generation,
  probes: Probe[],
  filter: Filter | undefined,
): Promise<[rows: Row[], cut: boolean][]> {
  const { condition, undecided, bindings } = buildCondition(filter, 'chunk');
  const total = probes.reduce((sum, { limit }) => sum + limit, 0);
  const selects = probes.map(
    ({ match, limit }, at) =>
      `SELECT VALUE [id${filter ? `, ${undecided}` : ''}] FROM ${tables.text(generation.number)}
       WHERE ${describeTextIndex(generation).field} @1,${match === 'all' ? 'AND' : 'OR'}@ $words${at}
       ${filter ? `AND ${condition}` : ''} LIMIT ${Math.ceil(limit)}`,
  );
  const words = Object.fromEntries(probes.map((probe, at) => [`words${at}`, probe.words.join(' ')]));
  if (!filter && total <= MAX_UNMEASURED)
    return (await selectEach<Row>(db, selects, words)).map((rows) => [rows, false]);

  const statements = probes.map(({ limit }, at) => {
    const most = Math.ceil((ID_BYTES * limit) / total);
    return `{
      LET $rows = ${selects[at]};
      IF ${buildSizeExpression('$rows')} <= ${most} { [$rows, false] } ELSE {
        LET $sized = $rows.map(|$row| { row: $row, bytes: ${buildSizeExpression('$row[0]')} });
        ${buildPageCut(most)}
        [$page.map(|$one| $one.row), array::len($page) < array::len($sized)]
      }
    };`;
  });
  return db.query(statements.join(''), { ...bindings, ...words });
}
