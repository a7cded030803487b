import type { Warning } from '../api/status.js';
import { buildCreateTablesSql } from './capture-objects.js';
import { type Postgres, quoteIdentifier } from './connection.js';
import { adviseSetting, type Hosting, HOSTING_SQL } from './hosting-advice.js';
import type { Fault } from './preflight.js';

const SUGGESTED_LOG_MIB = 10_240;

/** Debezium takes its signals from a logged table, which no FOR ALL TABLES publication can leave out. */
export async function checkPublications(db: Postgres, slot: string): Promise<Fault[]> {
  const [publication] = await db.query<{ name: string }>(
    'SELECT pubname AS name FROM pg_publication WHERE puballtables ORDER BY pubname LIMIT 1',
  );
  if (!publication) return [];
  const message = `the publication ${quoteIdentifier(publication.name)} is FOR ALL TABLES, so it takes in this pipeline's two tables, and a subscriber that lacks them stops. On each subscriber run ${buildCreateTablesSql(slot)} Then set spec.source.postgres.allowAllTablesPublication to true`;
  return [{ reason: 'AllTablesPublication', message, advisory: true }];
}

/** What the slot of that name puts at risk. */
export async function readSlotWarnings(db: Postgres, slot: string): Promise<Warning[]> {
  const [facts] = await db.query<{ hosting: Hosting; unlimited: boolean; local: boolean }>(
    `SELECT ${HOSTING_SQL} AS hosting, current_setting('max_slot_wal_keep_size') = '-1' AS unlimited,
            EXISTS (SELECT FROM pg_replication_slots s WHERE slot_name = $1 AND to_jsonb(s)->>'failover' = 'false')
              AND EXISTS (SELECT FROM pg_replication_slots WHERE slot_type = 'physical') AS local`,
    [slot],
  );
  const warnings: Warning[] = [];
  if (facts?.unlimited)
    warnings.push({
      reason: 'SlotUnlimited',
      message: `max_slot_wal_keep_size is not set, so while Debezium is stopped the slot keeps the log until the database's disk is full; with a number of megabytes that the disk can spare, ${adviseSetting(facts.hosting, 'max_slot_wal_keep_size', SUGGESTED_LOG_MIB, 'reload')}`,
    });
  if (facts?.local)
    warnings.push({
      reason: 'NoFailoverSlot',
      message:
        'the slot is no failover slot, so promoting a standby costs a backfill; raise spec.source.epoch to have the slot made afresh, with a backfill, at a time of your choosing',
    });
  return warnings;
}
