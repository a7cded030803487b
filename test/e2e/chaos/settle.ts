import { randomUUID } from 'node:crypto';
import { until } from '../../rig/system.js';

const STOPS = 5;

/**
 * Waits until the backlog is zero, without a look at the documents, and leaves the replicas stopped:
 * the broker's count leaves out what a consumer holds.
 */
export async function settle({ sql, queues, database, replicas, untilConsumers, joined }) {
  const last = randomUUID();
  await sql('INSERT INTO items VALUES (0, $1) ON CONFLICT (id) DO UPDATE SET title = $1', [last]);
  await queues.untilPublished(last);

  const { pending } = await database.serving();
  // Spares the wait for a dead replica's lease.
  await until('older leases', () =>
    database.query(`UPDATE ${pending} SET leasedAt = leasedAt - 2h WHERE leasedAt`),
  );
  const none = async (records: string) => (await database.query(`SELECT id FROM ${records}`))[0].length === 0;
  async function followed() {
    // Likewise for the lease on touches, and for the touches that a dead replica meant to follow itself.
    await until('an older lease', () =>
      database.query(`UPDATE ${database.table('pipeline')}:touches SET heldAt = NONE;
                      UPDATE ${database.table('touch')} SET dueAt = NONE WHERE dueAt`),
    );
    return none(database.table('touch'));
  }
  // In the order in which work moves on.
  const drained = async () =>
    (await queues.depth()).messageCount === 0 && (!joined || (await followed())) && (await none(pending));
  // A stop has a time limit, so it must not be left a backlog. A replica that holds messages reports every second.
  const idle = () => none(`${database.table('replica')} WHERE report.held > 0 AND at > time::now() - 5s`);

  // The work in hand at a stop may leave documents pending.
  for (let stops = 0; stops < STOPS; stops++) {
    for (const replica of replicas) replica.start();
    await untilConsumers(replicas.length);
    await until('the backlog to drain', async () => (await drained()) && idle(), 240_000);
    await Promise.all(replicas.map((replica) => replica.stop()));
    if (replicas.some((replica) => replica.log().includes('did not finish')))
      throw new Error('a replica was stuck on its messages');
    await untilConsumers(0);
    if (await drained()) return;
  }
  throw new Error(`there is a backlog after each of ${STOPS} stops`);
}
