import type { Postgres } from './connection.js';
import type { Fault } from './preflight.js';

/** The name under which Debezium reads a slot. */
const DEBEZIUM = 'debezium streaming';

/** PostgreSQL takes any reader of its log for a standby. Commits then wait for Debezium, which itself waits for one. */
export async function checkSynchronousStandbys(db: Postgres): Promise<Fault[]> {
  const [row] = await db.query<{ names: string }>(
    "SELECT current_setting('synchronous_standby_names') AS names",
  );
  const names = row?.names
    .toLowerCase()
    .split(/[,()]/)
    .map((name) => name.trim().replace(/^"|"$/g, ''));
  if (!names?.some((name) => name === '*' || name === DEBEZIUM)) return [];
  const message =
    "synchronous_standby_names lets Debezium become a synchronous standby, and the application's commits then hang; list the standbys there by their application_name, in place of *";
  return [{ reason: 'SynchronousStandby', message, advisory: true }];
}

/** A physical slot that the failover slot of that name must stay behind, and that no standby reads. */
export async function findAbsentStandby(db: Postgres, slot: string): Promise<string | undefined> {
  const [row] = await db.query<{ name: string }>(
    `SELECT name FROM regexp_split_to_table(lower(current_setting('synchronized_standby_slots', true)), '[\\s,"]+') name
     WHERE name <> '' AND NOT EXISTS (SELECT FROM pg_replication_slots WHERE slot_name = name AND active)
       AND EXISTS (SELECT FROM pg_replication_slots s WHERE slot_name = $1 AND to_jsonb(s)->>'failover' = 'true')
     ORDER BY name LIMIT 1`,
    [slot],
  );
  return row?.name;
}
