import { setTimeout as sleep } from 'node:timers/promises';
import { mistralError } from '../../rig/embedding-server.js';
import { until } from '../../rig/system.js';

/*
 * Each fault resolves once it has happened and is over. `ms` is how long it lasts, where that is a choice,
 * and `hard` picks the worse of two ways.
 */

const link =
  (server: string, harm) =>
  async (stage, { replica, ms, hard }) => {
    const proxy = stage.replicas[replica].links[server];
    harm(proxy, hard);
    await sleep(ms);
    proxy.up();
  };
const cut = (proxy) => proxy.down();
const stall = (proxy, hard: boolean) => (hard ? proxy.stall() : proxy.hold());

export const REPLICA_FAULTS = {
  kill: ({ replicas }, { replica }) => replicas[replica].kill(),
  async freeze({ replicas }, { replica, ms, hard }) {
    const { freeze, thaw, links } = replicas[replica];
    freeze();
    // As after missed heartbeats: others get its messages, and it wakes with stale work in hand.
    if (hard) links.broker.down();
    await sleep(ms);
    links.broker.up();
    thaw();
  },
  // Frozen, it cannot renew the token in time.
  async 'token-expiry'({ replicas, database }, { replica }) {
    replicas[replica].freeze();
    await database.outliveToken().finally(replicas[replica].thaw);
  },
  'broker-cut': link('broker', cut),
  'broker-stall': link('broker', stall),
  'store-cut': link('store', cut),
  'store-stall': link('store', stall),
};

const withVectors = (change) => (normal) => ({
  ...normal,
  body: {
    ...normal.body,
    data: normal.body.data.map((one) => ({ ...one, embedding: change(one.embedding) })),
  },
});
const GARBAGE = [
  () => ({ status: 200, body: '<html>Bad gateway' }),
  (normal) => ({ ...normal, body: { ...normal.body, data: normal.body.data.slice(1) } }),
  withVectors((vector) => vector.slice(1)),
  withVectors((vector) => vector.map(() => 0)),
  withVectors((vector) => vector.map(() => null)),
];

const answering =
  (reply) =>
  async ({ provider, sql }, { ms, serial }) => {
    let answers = 0;
    provider.fault = (_, normal) => reply(normal, serial + answers++);
    try {
      // A row of its own, so that a request comes even if the writes are over.
      await sql('INSERT INTO items VALUES ($1, $2)', [-serial, `bait ${serial}`]);
      await Promise.all([sleep(ms), until('a request to the provider', () => answers > 0, 240_000)]);
    } finally {
      provider.fault = undefined;
    }
  };

export const PROVIDER_FAULTS = {
  'provider-429': answering(() => mistralError(429, 'Rate limit exceeded', null, { 'retry-after': '1' })),
  'provider-500': answering(() => mistralError(500, 'Internal error')),
  'provider-garbage': answering((normal, turn) => GARBAGE[turn % GARBAGE.length](normal)),
  'provider-silence': answering(() => 'hang'),
};

/** The provider holds back the vectors of some new rows, while the category that they have found missing arrives. */
async function delayNewRows({ provider, sql, database }, { ms }) {
  let [release, reached] = [undefined, false];
  const released = new Promise((resolve) => (release = resolve));
  provider.fault = (input) => (input.join().includes('delayed') ? ((reached = true), released) : undefined);
  try {
    await sql("INSERT INTO items SELECT -n, 'delayed ' || n, null, 'late' FROM generate_series(101, 106) n");
    await until('a request to the provider', () => reached, 240_000);
    await sql("INSERT INTO categories VALUES ('late', 'overtaking')");
    const stored = `SELECT id FROM ${database.table('related')} WHERE key = 'late'`;
    await until('the category', async () => (await database.query(stored))[0].length > 0, 240_000);
    await sleep(ms);
  } finally {
    provider.fault = undefined;
    release();
  }
}

export const SERVER_FAULTS = {
  async 'store-restart'({ servers }) {
    await servers.surrealdb.kill();
    await servers.surrealdb.start();
  },
  async 'broker-restart'({ servers }, { hard }) {
    servers.brokerUp = false;
    await (hard ? servers.rabbitmq.kill() : servers.rabbitmq.halt());
    await servers.rabbitmq.start();
    servers.brokerUp = true;
  },
  'debezium-kill': ({ servers }) => servers.debezium.kill(),
};

export const FAULTS = {
  ...REPLICA_FAULTS,
  ...PROVIDER_FAULTS,
  'provider-delay': delayNewRows,
  ...SERVER_FAULTS,
};
