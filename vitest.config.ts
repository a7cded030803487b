import { defineConfig } from 'vitest/config';

// Nothing is timed: these only end a test that hangs.
const limits = { testTimeout: 120_000, hookTimeout: 180_000 };

const cluster = { testTimeout: 300_000, hookTimeout: 300_000, globalSetup: ['test/rig/setup-cluster.ts'] };

const postgres = { testTimeout: 300_000, maxWorkers: 2, globalSetup: ['test/rig/setup-postgres.ts'] };

const projects = {
  core: {
    ...limits,
    maxWorkers: 2,
    include: ['test/**/*.test.ts'],
    exclude: ['test/{e2e,postgres}/**', '**/*.surrealdb.test.ts'],
    globalSetup: ['test/rig/setup-core.ts'],
  },
  integrations: {
    testTimeout: 600_000,
    include: ['test/e2e/integrations/*.test.ts'],
    globalSetup: ['test/rig/setup-core.ts'],
  },
  postgres: { ...postgres, include: ['test/postgres/*.test.ts'] },
  // Again, all that depends on the server's version. The rest is about Debezium's formats, the broker or the store.
  'postgres-18': {
    ...postgres,
    env: { RAG_TEST_POSTGRES: '18' },
    include: ['test/postgres/{backfill,checks,connections,first-start,subscribers,values,writes}.test.ts'],
  },
  chaos: { testTimeout: 600_000, hookTimeout: 3_600_000, include: ['test/e2e/chaos/*.test.ts'] },
  package: { testTimeout: 900_000, include: ['test/e2e/package/*.test.ts'] },
  'store-server': {
    ...limits,
    maxWorkers: 2,
    include: ['test/{store,search,server,runtime,indexing/batches,indexing/generations}/**/*.test.ts'],
    globalSetup: ['test/rig/setup-store-server.ts'],
  },
  // These mostly wait, so more run at once than there are cores.
  cluster: { ...cluster, maxWorkers: 3, include: ['test/e2e/cluster/*.test.ts'] },
  // These keep both cores busy.
  source: { ...cluster, testTimeout: 900_000, maxWorkers: 1, include: ['test/e2e/source/*.test.ts'] },
  // These restart the operator or count its calls, so they run by themselves.
  operator: { ...cluster, maxWorkers: 1, include: ['test/e2e/operator/*.test.ts'] },
};

export default defineConfig({
  test: {
    projects: Object.entries(projects).map(([name, test], groupOrder) => ({
      test: { name, ...test, sequence: { groupOrder } },
    })),
  },
});
