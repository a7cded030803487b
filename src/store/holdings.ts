import { randomUUID } from 'node:crypto';
import type { RecordId } from 'surrealdb';
import type { ChunkId } from './chunks.js';
import { fromRaw, type Raw, type StoredDocument } from './documents.js';
import type { Generation } from './state.js';
import { idRange, LAST, type Store } from './tables.js';
import { openWriter } from './writers.js';

/** All that the store has under one document id, whether or not it is sound. */
export interface Holding {
  id: string;
  document?: StoredDocument;
  pending: boolean;
  /** By the chunk's hash: the SHA-256 of its text. */
  texts: Map<string, string>;
  /** By the chunk's hash: the size of its vector. */
  vectors: Map<string, number>;
}

const PAGE = 200;

/** Pages in id order. Each is read in one transaction, so a write in progress never looks like damage. */
export async function* scanHoldings({ db, tables }: Store, generation: number): AsyncGenerator<Holding[]> {
  const chunks = "[$after, '~']>..=[$last, '~']";
  const statements = `BEGIN;
    LET $documents = SELECT * OMIT filter FROM ${idRange(tables.document)} LIMIT ${PAGE};
    LET $last = IF array::len($documents) < ${PAGE} { $before } ELSE { record::id(array::last($documents).id) };
    $documents;
    SELECT VALUE [id, crypto::sha256(<string> text)] FROM ${tables.text(generation)}:${chunks};
    SELECT VALUE [id, IF type::is_array(embedding) { array::len(embedding) } ELSE { 0 }] FROM ${tables.vector(generation)}:${chunks};
    SELECT VALUE id FROM type::record('${tables.pending(generation)}', $after>..=$last);
    COMMIT;`;
  type Results = [
    null,
    null,
    null,
    Raw[],
    [ChunkId, string][],
    [ChunkId, number][],
    RecordId<string, string>[],
  ];

  for (let after: string | undefined = ''; after !== undefined;) {
    const [, , , documents, texts, vectors, marks]: Results = await db.query<Results>(statements, {
      after,
      before: LAST,
    });
    const page = new Map<string, Holding>();
    const at = (id: string): Holding => {
      const holding = page.get(id) ?? { id, pending: false, texts: new Map(), vectors: new Map() };
      page.set(id, holding);
      return holding;
    };
    for (const raw of documents) at(raw.id.id).document = fromRaw(raw);
    for (const [{ id }, sha] of texts) at(id[0]).texts.set(id[1], sha);
    for (const [{ id }, size] of vectors) at(id[0]).vectors.set(id[1], size);
    for (const { id } of marks) at(id).pending = true;
    yield [...page.values()];
    after = documents[PAGE - 1]?.id.id;
  }
}

export interface Damaged {
  id: string;
  /** As it was read. Nothing is done if the document has changed since. */
  revision: string | undefined;
  /** Whether the document itself is sound. It is then marked pending, and else deleted. */
  keep: boolean;
}

/** Removes the chunks under each id. */
export async function eraseDamaged(
  store: Store,
  generations: Generation[],
  damaged: Damaged[],
): Promise<void> {
  const { db, tables } = store;
  const inEach = (statement: (number: number) => string): string =>
    generations.map(({ number }) => statement(number)).join('');
  const chunks = "[$one.id]..=[$one.id, '~']";
  const mark = (number: number): string => `type::record('${tables.pending(number)}', $one.id)`;
  await db.retrying(
    `FOR $one IN $damaged {
       LET $record = type::record('${tables.document}', $one.id);
       IF $record.revision = $one.revision {
         ${inEach((number) => `DELETE ${tables.text(number)}:${chunks}; DELETE ${tables.vector(number)}:${chunks};`)}
         IF $one.keep {
           UPDATE $record SET indexed = {}, revision = $revision;
           ${inEach((number) => `UPSERT ${mark(number)};`)}
         } ELSE {
           DELETE $record;
           ${inEach((number) => `DELETE ${mark(number)};`)}
         };
       };
     };`,
    { damaged, revision: randomUUID() },
  );
  // Counts are made again only when the writers' records change.
  await openWriter(store);
}
