import { estimatingTokenizer } from '../../../src/embedding/tokenizer.js';
import { chunkText } from '../../../src/indexing/documents/chunk.js';
import { encodeFilterValues } from '../../../src/store/filters/encode-metadata.js';
import { toVector } from '../../rig/embedding-server.js';
import { CHUNKING, DIMENSION, TOPIC } from './pipeline.js';

const JOIN = `
  SELECT *,
    (SELECT json_build_object('label', label) FROM categories WHERE name = category) AS shelf,
    to_json(ARRAY(SELECT json_build_object('body', notes.body) FROM notes
                  WHERE item_id = items.id AND stars > 0 ORDER BY stars DESC, notes.id LIMIT 2)) AS notes,
    to_json(ARRAY(SELECT json_build_object('name', name) FROM item_tags JOIN tags ON tags.id = tag_id
                  WHERE item_id = items.id ORDER BY tags.id)) AS tags
  FROM items`;

/** The index as built from scratch, by key. Of the product it uses only the chunker and the filter's encoding. */
export async function expectedIndex(sql, joined: boolean) {
  const rows = await sql(joined ? JOIN : 'SELECT * FROM items');
  return new Map(rows.map((row) => [String(row.id), buildDocument(row)]));
}

function buildDocument(row) {
  const { title, body, category, stock, shelf, notes, tags } = row;
  const head = notes ? `${title} (${[shelf?.label, notes[0]?.body, notes[1]?.body].join('; ')})` : title;
  const metadata = { category, stock, ...(tags && { 'tags.name': tags.map(({ name }) => name) }) };
  const text = body === null ? head : `${head}\n\n${body}`;
  // A chunk that occurs twice in a document is stored once.
  const texts = [...new Set(chunkText(text, CHUNKING, estimatingTokenizer))];
  return {
    table: TOPIC,
    state: 'live',
    columns: { ...row },
    metadata,
    filter: encodeFilterValues(metadata),
    texts,
    vectors: texts.map((chunk) => toVector(chunk, DIMENSION).map(Math.fround)),
  };
}
