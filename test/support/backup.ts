import { readTotal } from '../../src/runtime/metrics.js';
import { until } from '../rig/system.js';

/** Copies a pipeline's records, and gives the function that puts the store back to that moment. */
export async function backUp({ db, tables }) {
  const names = [...tables.shared, tables.text(1), tables.vector(1), tables.pending(1)];
  const [, ...saved] = await db.query(
    `BEGIN; ${names.map((name) => `SELECT * FROM ${name};`).join('')} COMMIT;`,
  );
  const restoring = names.map((name, at) => `DELETE ${name}; INSERT INTO ${name} $saved[${at}] RETURN NONE;`);
  return () => db.queryWithRetry(`BEGIN; ${restoring.join('')} COMMIT;`, { saved });
}

/** Waits until a replica's checkpoint covers all that it has committed. */
export function untilCheckpointed({ store, metrics }) {
  return until('a checkpoint', async () => {
    const [covers] = await store.db.query(`SELECT VALUE covers FROM ${store.tables.pipeline}`);
    return covers.includes(String(await readTotal(metrics.events)));
  });
}
