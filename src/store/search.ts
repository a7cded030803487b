import { RecordId } from 'surrealdb';
import { type Filter, filterCondition } from './filter.js';
import type { Generation } from './state.js';
import { recordIds, type Store } from './tables.js';

/** A chunk that matched. A higher score is better. */
export interface Match {
  document: string;
  hash: string;
  score: number;
}

export interface MatchDetails {
  table: string;
  key: string;
  metadata: string;
  text: string;
}

type ChunkId = RecordId<string, [string, string]>;

const toMatch = ({ id: [document, hash] }: ChunkId, score: number): Match => ({ document, hash, score });

/** The best chunks by BM25 that hold any word of the query. */
export async function matchKeywords(
  { db, tables }: Store,
  generation: Generation,
  words: string,
  filter: Filter,
  limit: number,
): Promise<Match[]> {
  const { condition, bindings } = filterCondition(filter);
  const [rows] = await db.query<[{ id: ChunkId; score: number }[]]>(
    `SELECT id, search::score(1) AS score FROM ${tables.text(generation.number)}
     WHERE text @1,OR@ $words AND ${condition} ORDER BY score DESC, id LIMIT $limit`,
    { words, limit, ...bindings },
  );
  return rows.map(({ id, score }) => toMatch(id, score));
}

const EXACT_DISTANCES = {
  cosine: '1 - vector::similarity::cosine(embedding, $vector)',
  euclidean: 'vector::distance::euclidean(embedding, $vector)',
  manhattan: 'vector::distance::manhattan(embedding, $vector)',
};

/** The nearest chunks. With a filter they are found by an exact scan, since filtered HNSW misses rows. */
export async function matchVector(
  { db, tables }: Store,
  generation: Generation,
  vector: number[],
  filter: Filter,
  limit: number,
): Promise<Match[]> {
  const metric = generation.recipe.vectorIndex.distance;
  const { condition, bindings } = filterCondition(filter);
  const [distance, where] =
    filter.length > 0
      ? [EXACT_DISTANCES[metric], condition]
      : ['vector::distance::knn()', `embedding <|${limit},${Math.max(limit, 100)}|> $vector`];
  const [rows] = await db.query<[{ id: ChunkId; distance: number }[]]>(
    `SELECT id, ${distance} AS distance FROM ${tables.vector(generation.number)}
     WHERE ${where} ORDER BY distance, id LIMIT $limit`,
    { vector, limit, ...bindings },
  );
  return rows.map((row) => toMatch(row.id, metric === 'cosine' ? 1 - row.distance : 1 / (1 + row.distance)));
}

/** What to show for each match, or undefined where the chunk has gone since it matched. */
export async function readMatches(
  { db, tables }: Store,
  generation: Generation,
  matches: Match[],
): Promise<(MatchDetails | undefined)[]> {
  const [, texts, documents] = await db.query<
    [null, { id: ChunkId; text: string }[], ({ id: RecordId<string, string> } & Omit<MatchDetails, 'text'>)[]]
  >('BEGIN; SELECT * FROM $chunks; SELECT * OMIT columns, merge, indexed, filter FROM $documents; COMMIT;', {
    chunks: matches.map(
      ({ document, hash }) => new RecordId(tables.text(generation.number), [document, hash]),
    ),
    documents: recordIds(tables.document, new Set(matches.map((match) => match.document))),
  });
  const textOf = new Map(texts.map(({ id, text }) => [id.id.join(''), text]));
  const documentOf = new Map(documents.map((document) => [document.id.id, document]));
  return matches.map((match) => {
    const [text, document] = [textOf.get(match.document + match.hash), documentOf.get(match.document)];
    return document && text !== undefined ? { ...document, text } : undefined;
  });
}
