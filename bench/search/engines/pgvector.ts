import pg from 'pg';
import { startPostgres } from '../../../test/rig/postgres.js';
import { defer } from '../../indexing/scope.js';
import { DIMENSION } from '../corpus.js';

const ALL_WORDS = "plainto_tsquery('english', $1)";
const ANY_WORD = `replace(${ALL_WORDS}::text, '&', '|')::tsquery`;

/** Reciprocal rank fusion of each side's first 20. */
const buildSearch = (question: string) => `
  WITH question AS MATERIALIZED (SELECT ${question} AS words),
  near AS (SELECT id, embedding <=> $2 AS distance FROM items ORDER BY embedding <=> $2 LIMIT 20),
  matching AS (SELECT id, ts_rank(terms, words) AS score FROM items, question WHERE terms @@ words ORDER BY score DESC LIMIT 20),
  ranks AS (
    SELECT id, rank() OVER (ORDER BY distance) AS place FROM near
    UNION ALL SELECT id, rank() OVER (ORDER BY score DESC) FROM matching
  ),
  fused AS (SELECT id, sum(1.0 / (60 + place)) AS score FROM ranks GROUP BY id ORDER BY score DESC LIMIT 10)
  SELECT id::text, text FROM fused JOIN items USING (id) ORDER BY score DESC`;

/** PostgreSQL with a stored tsvector under GIN, and pgvector's HNSW with its defaults, built after the load. */
export async function startPgvector(rows, clients: number) {
  const settings = { shared_buffers: '1GB', maintenance_work_mem: '1GB', work_mem: '64MB' };
  const server = await startPostgres({ version: '18', settings });
  defer(server.stop);
  const pool = new pg.Pool({ connectionString: server.url, max: clients, idleTimeoutMillis: 0 });
  defer(() => pool.end());
  await pool.query(`CREATE EXTENSION vector;
    CREATE TABLE items (id int PRIMARY KEY, text text, embedding vector(${DIMENSION}),
      terms tsvector GENERATED ALWAYS AS (to_tsvector('english', text)) STORED)`);
  for (let at = 0; at < rows.length; at += 1000) {
    const page = rows.slice(at, at + 1000);
    await pool.query('INSERT INTO items SELECT * FROM unnest($1::int[], $2::text[], $3::vector[])', [
      page.map(({ id }) => id),
      page.map(({ text }) => text),
      page.map(({ vector }) => JSON.stringify(vector)),
    ]);
  }
  await pool.query(
    'CREATE INDEX ON items USING gin (terms); CREATE INDEX ON items USING hnsw (embedding vector_cosine_ops)',
  );
  await pool.query('VACUUM ANALYZE items');

  const toEngine = (question: string) => ({
    ask: async ({ text, vector }) =>
      (await pool.query(buildSearch(question), [text, JSON.stringify(vector)])).rows,
  });
  return { anyWord: toEngine(ANY_WORD), allWords: toEngine(ALL_WORDS) };
}
