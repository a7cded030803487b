import { expect } from 'vitest';
import { DEBEZIUM_STAND_IN } from '../rig/cluster/images.js';
import { until } from '../rig/system.js';
import { scenario } from './cluster.js';
import { database } from './postgres.js';
import { itemsTable } from './writer.js';

/** A scenario whose pipeline follows a new table of so many rows. */
export async function following(
  rows: number,
  spec = {},
  { server = undefined, brokerUrl = undefined, ddl = itemsTable(rows), table = 'items' } = {},
) {
  const source = await database(ddl, { server });
  const postgres = {
    urlSecretRef: { name: 'postgres' },
    table,
    debezium: {
      image: DEBEZIUM_STAND_IN,
      resources: { requests: { cpu: '10m' }, limits: { memory: '1Gi' } },
    },
  };
  const world = await scenario(
    {
      source: { postgres },
      document: { template: '{{title}} {{body}}' },
      ...spec,
    },
    { brokerUrl },
  );
  await world.setSecret('postgres', { url: source.url });
  const reasons = async () => (await world.events()).map(({ reason }) => reason);
  return {
    ...world,
    source,
    clean: async () =>
      expect(await world.ragctl('verify')).toMatchObject({
        status: 0,
        stdout: expect.stringContaining('The index matches the table.'),
      }),
    /** Waits for the operator to ask for a backfill with that Event, and for its end. */
    async backfilled(reason: string) {
      await until(reason, async () => (await reasons()).includes(reason));
      await world.condition('SourceReady', 'Backfilling');
      await world.ready(400);
    },
  };
}
