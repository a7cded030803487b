import { randomUUID } from 'node:crypto';
import { RecordId } from 'surrealdb';
import type { ValueObject } from '../../common/json.js';
import type { Store } from '../client/tables.js';
import { RECORD_COMMIT, toChangeList } from '../coordination/change-log.js';
import { encodeFilterValues } from '../filters/encode-metadata.js';
import type { JoinEntry } from '../joins/join-entries.js';
import { buildTouchInsert, type Touch } from '../joins/touches.js';
import type { DocumentContent } from './document-record.js';

export interface ChunkChanges {
  generation: number;
  /** The document's chunks are out of date, and a worker must come back to it. */
  pending: boolean;
  /** With `terms` where the generation has the standard analysis. */
  addedTexts: { hash: string; text: string; terms?: string }[];
  addedVectors: { hash: string; embedding: number[] }[];
  removed: string[];
}

export interface JoinChanges {
  added: JoinEntry[];
  removed: string[];
  touches: Touch[];
}

export interface DocumentWrite {
  id: string;
  /** The revision that was read, or undefined if there was no record. */
  expected: string | undefined;
  content: DocumentContent;
  metadata: ValueObject;
  chunks: ChunkChanges[];
  joins?: JoinChanges;
  /** When the source committed the change, in milliseconds. A pending mark keeps it. */
  since?: number;
}

/** Writes documents with their chunks, join entries and touches in one transaction. Throws Conflict or Fenced, having written nothing. */
export async function commitDocuments(store: Store, writer: string, writes: DocumentWrite[]): Promise<void> {
  const { db, tables } = store;
  const revision = randomUUID();
  const updated: object[] = [];
  const created: object[] = [];
  const removed: RecordId[] = [];
  const inserts = new Map<string, object[]>();

  function insert(table: string, id: string | string[], fields: object): void {
    const records = inserts.get(table) ?? [];
    records.push({ id: new RecordId(table, id), ...fields });
    inserts.set(table, records);
  }

  for (const { id, expected, content, metadata, chunks, joins, since } of writes) {
    const document = new RecordId(tables.document, id);
    const record = { ...content, revision, filter: encodeFilterValues(metadata) };
    if (expected === undefined) created.push({ id: document, ...record });
    else updated.push({ id: document, expected, record });

    for (const entry of joins?.added ?? []) insert(tables.join, entry.id, { to: entry.to });
    for (const entry of joins?.removed ?? []) removed.push(new RecordId(tables.join, entry));
    for (const changes of chunks) {
      const [texts, vectors] = [tables.text(changes.generation), tables.vector(changes.generation)];
      for (const hash of changes.removed)
        removed.push(new RecordId(texts, [id, hash]), new RecordId(vectors, [id, hash]));
      for (const { hash, ...fields } of changes.addedTexts)
        insert(texts, [id, hash], { document, ...fields });
      for (const { hash, embedding } of changes.addedVectors)
        insert(vectors, [id, hash], { document, hash, embedding });
      if (changes.pending) insert(tables.pending(changes.generation), id, { since, byWrite: true });
      else if (expected !== undefined) removed.push(new RecordId(tables.pending(changes.generation), id));
    }
  }

  const touches = writes.flatMap(({ joins }) => joins?.touches ?? []);
  const changed = tables.document === tables.related ? [] : writes.map(({ id }) => id);
  // Revisions are checked first, so that a batch that has lost does no index work.
  await db.query(
    `BEGIN;
     IF !(UPDATE $writer SET ${RECORD_COMMIT} RETURN id) { THROW "fenced" };
     FOR $write IN $updated {
       IF !(UPDATE $write.id CONTENT $write.record WHERE revision = $write.expected RETURN id) { THROW "stale" };
     };
     INSERT INTO ${tables.document} $created RETURN NONE;
     DELETE $removed;
     ${[...inserts.keys()].map((table) => `INSERT IGNORE INTO ${table} $${table} RETURN NONE;`).join('')}
     ${touches.length > 0 ? buildTouchInsert(store) : ''}
     COMMIT;`,
    {
      writer: new RecordId(tables.writer, writer),
      changed: toChangeList(changed),
      touches,
      updated,
      created,
      removed,
      ...Object.fromEntries(inserts),
    },
  );
}
