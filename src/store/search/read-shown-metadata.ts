import { buildSizeExpression, readPagesByIds } from '../client/read-pages.js';
import { type Store, toRecordIds } from '../client/tables.js';
import { IS_SHOWN } from '../documents/document-record.js';

type Row = [id: string, metadata: string];

const METADATA_BY_IDS = {
  sizes: `SELECT id, metadata, ${buildSizeExpression('metadata')} AS bytes FROM $ids WHERE id AND ${IS_SHOWN}`,
  rows: '$page.map(|$row| [record::id($row.id), $row.metadata])',
};

/** The metadata of those of the documents that are shown, as JSON, in pages. */
export async function* readShownMetadata({ db, tables }: Store, ids: string[]): AsyncGenerator<Row[]> {
  const records = toRecordIds(tables.document, ids);
  for await (const { rows } of readPagesByIds<Row>(db, METADATA_BY_IDS, records, { first: 200 })) yield rows;
}
