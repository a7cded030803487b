import { estimatingTokenizer } from '../../../src/embedding/tokenizer.js';
import { chunkText } from '../../../src/indexing/documents/chunk.js';
import { encodeFilterValues } from '../../../src/store/filters/encode-metadata.js';
import { toVector } from '../../rig/embedding-server.js';
import { CHUNKING, DIMENSION, TOPIC } from './pipeline.js';

/** The index as built from scratch, by key. Of the product it uses only the chunker and the filter's encoding. */
export async function expectedIndex(sql) {
  const rows = await sql('SELECT * FROM items');
  return new Map(rows.map((row) => [String(row.id), buildDocument(row)]));
}

function buildDocument(row) {
  const { title, body, category, stock } = row;
  const text = body === null ? title : `${title}\n\n${body}`;
  // A chunk that occurs twice in a document is stored once.
  const texts = [...new Set(chunkText(text, CHUNKING, estimatingTokenizer))];
  return {
    table: TOPIC,
    state: 'live',
    columns: { ...row },
    metadata: { category, stock },
    filter: encodeFilterValues({ category, stock }),
    texts,
    vectors: texts.map((chunk) => toVector(chunk, DIMENSION).map(Math.fround)),
  };
}
