import { randomUUID } from 'node:crypto';
import type { Store } from '../client/tables.js';
import { recordUnlistedChange } from '../coordination/change-log.js';
import type { Generation } from '../generations/pipeline-state.js';

export interface DamagedDocument {
  id: string;
  /** As it was read. Nothing is done if the document has changed since. */
  revision: string | undefined;
  /** Whether the document itself is intact. If so it is marked pending, and otherwise deleted. */
  keep: boolean;
}

/** Removes the chunks under each id. */
export async function eraseDamaged(
  store: Store,
  generations: Generation[],
  damaged: DamagedDocument[],
): Promise<void> {
  const { db, tables } = store;
  const inEach = (statement: (number: number) => string): string =>
    generations.map(({ number }) => statement(number)).join('');
  const chunks = "[$one.id]..=[$one.id, '~']";
  const mark = (number: number): string => `type::record('${tables.pending(number)}', $one.id)`;
  await db.queryWithRetry(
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
  await recordUnlistedChange(store);
}

/** Removes related rows that have not changed since they were read. Their join entries are then stray. */
export async function eraseRelatedRows(
  { db, tables }: Store,
  rows: Omit<DamagedDocument, 'keep'>[],
): Promise<void> {
  await db.queryWithRetry(
    `FOR $one IN $rows { DELETE type::record('${tables.related}', $one.id) WHERE revision = $one.revision; };`,
    { rows },
  );
}
