import type { Filter } from '../../common/filters/operators.js';
import type { Store } from '../../store/client/tables.js';
import type { Chunk } from '../../store/documents/chunk-record.js';
import { readChunkLists } from '../../store/search/find-filtered-chunks.js';
import { readEmbeddings } from '../../store/search/find-nearest-vectors.js';
import { InvalidRequest, type SearchRequest } from '../request.js';

const MAX_AVERAGED_CHUNKS = 32;

/** The records that a user's id may name: in the table, or else one in each. Throws InvalidRequest. */
export type ListRecordIds = (id: string, table: string | undefined) => Promise<string[]>;

/** The document that a search is for the like of. */
export interface Example {
  document: string;
  chunks: number;
  /** The mean of its first chunks' vectors. */
  vector: number[];
}

interface ExampleSource {
  store: Store;
  generation: number;
  listRecordIds: ListRecordIds;
  tenant: Filter | undefined;
}

/** Throws InvalidRequest, which is the same for a document that the tenant may not see as for one that is not there. */
export async function readExample(
  like: NonNullable<SearchRequest['like']>,
  { store, generation, listRecordIds, tenant }: ExampleSource,
): Promise<Example> {
  const { id, table } = typeof like === 'object' ? like : { id: String(like), table: undefined };
  let chunks: Chunk[] = [];
  for await (const page of readChunkLists(store, generation, await listRecordIds(id, table), tenant))
    chunks = chunks.concat(page);
  const [first] = chunks;
  if (chunks.some(({ document }) => document !== first?.document))
    throw new InvalidRequest('like: several tables have this id; give {"id": …, "table": …}');
  const read = first ? await readEmbeddings(store, generation, chunks.slice(0, MAX_AVERAGED_CHUNKS)) : [];
  const vectors = read.flatMap(([, vector]) => (vector ? [vector] : []));
  if (!first || !vectors[0]) throw new InvalidRequest('like: no embedded document has this id');
  const vector = Array.from(
    vectors[0],
    (_, at) => vectors.reduce((sum, one) => sum + (one[at] ?? 0), 0) / vectors.length,
  );
  return { document: first.document, chunks: chunks.length, vector };
}
