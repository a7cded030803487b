import type { Store } from '../../../store/client/tables.js';
import { requestBackfill } from '../../../store/coordination/backfill-job.js';
import { type SourceRecord, writeSource } from '../../../store/coordination/postgres-source.js';
import type { EventRecorder } from '../../event-recorder.js';
import type { InspectedTable } from './inspect-database.js';

/** The log's end is put on record when it has grown by this much, so that an idle database causes few writes. */
const RECORD_EVERY_BYTES = 2n ** 16n;

/**
 * Asks for a backfill or a verify where the table has changed without sending events, and keeps the record current.
 * Unless it is `faultless` none is asked for: while the manifest does not fit the table, one would strip its text from
 * the index.
 */
export async function trackTable(
  events: EventRecorder,
  store: Store,
  record: SourceRecord,
  { table, capture }: InspectedTable,
  { epoch, admitted, faultless }: { epoch: number; admitted: string; faultless: boolean },
): Promise<void> {
  const altered = faultless && record.fingerprint !== table.fingerprint;
  if (altered) {
    await requestBackfill(store, { snapshot: [`${table.schema}.${table.name}`] });
    const message = "the table's columns or partitions have changed, so a backfill follows";
    await events.record('Normal', 'TableAltered', message);
  }
  // Any fault may have lost changes, so the table is verified once it is mended.
  const storage = faultless ? table.storage : '';
  if (faultless && !altered && (record.storage ?? storage) !== storage) {
    await requestBackfill(store, { snapshot: false });
    const message =
      'the table was truncated, rewritten or mended, which may have sent no events, so a verify follows';
    await events.record('Normal', 'TableRewritten', message);
  }

  const started = capture.offset !== undefined;
  const grown =
    record.reached?.epoch !== epoch || capture.lsn - BigInt(record.reached.lsn) > RECORD_EVERY_BYTES;
  const same =
    started === Boolean(record.started) && admitted === record.admitted && storage === record.storage;
  if (!altered && !grown && same) return;
  await writeSource(store, {
    ...record,
    fingerprint: altered ? table.fingerprint : record.fingerprint,
    storage,
    admitted,
    started,
    reached: { epoch, lsn: String(capture.lsn) },
  });
}
