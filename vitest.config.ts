import { defineConfig } from 'vitest/config';

const common = {
  // Nothing is timed: these only end a test that hangs.
  testTimeout: 300_000,
  hookTimeout: 300_000,
  // Loading the product anew for each file would take a tenth of the time.
  isolate: false,
  // With a larger young generation, workers spend less time collecting garbage.
  execArgv: ['--min-semi-space-size=32', '--max-semi-space-size=32'],
  setupFiles: ['test/support/setup-file.ts'],
};

// Tests wait for servers much of the time, so more run at once than there are cores.
const local = { ...common, maxWorkers: 4 };
const embedded = { ...local, globalSetup: ['test/rig/setup-core.ts'] };
const postgres = { ...local, globalSetup: ['test/rig/setup-postgres.ts'] };

/** Projects that need no cluster. Those that are named in one run share its workers. */
const localProjects = {
  core: {
    ...embedded,
    include: ['test/**/*.test.ts'],
    // In production a queue always feeds a SurrealDB server, so `store-server` tests the consumers.
    exclude: ['test/{e2e,postgres,runtime/queue}/**', '**/*.{slow,surrealdb}.test.ts'],
  },
  slow: { ...local, include: ['test/**/*.slow.test.ts'] },
  // The server and the embedded engine are different versions, so what queries the store runs on both.
  'store-server': {
    ...local,
    include: ['test/{store,search,server,runtime,indexing/batches,indexing/generations}/**/*.test.ts'],
    // These are about HTTP or the providers, whatever the store.
    exclude: [
      'test/server/{admission,limits,mcp,protocol}.test.ts',
      'test/indexing/generations/prefixes.test.ts',
    ],
    globalSetup: ['test/rig/setup-store-server.ts'],
  },
  postgres: { ...postgres, include: ['test/postgres/*.test.ts'] },
  // Again, all that depends on the server's version. The rest is about Debezium's formats, the broker or the store.
  'postgres-18': {
    ...postgres,
    env: { RAG_TEST_POSTGRES: '18' },
    include: ['test/postgres/{backfill,checks,connections,first-start,subscribers,values,writes}.test.ts'],
  },
  integrations: { ...embedded, testTimeout: 600_000, include: ['test/e2e/integrations/*.test.ts'] },
  chaos: { ...local, testTimeout: 600_000, hookTimeout: 3_600_000, include: ['test/e2e/chaos/*.test.ts'] },
  package: { ...local, testTimeout: 900_000, include: ['test/e2e/package/*.test.ts'] },
};

const cluster = { ...common, globalSetup: ['test/rig/setup-cluster.ts'] };

/** These run one after another, on one cluster. */
const clusterProjects = {
  cluster: { ...cluster, testTimeout: 900_000, maxWorkers: 5, include: ['test/e2e/cluster/*.test.ts'] },
  // These keep both cores busy, and their writers cost more the longer they run.
  source: { ...cluster, testTimeout: 900_000, maxWorkers: 1, include: ['test/e2e/source/*.test.ts'] },
  // These restart the operator or count its calls, so they run by themselves.
  operator: { ...cluster, maxWorkers: 1, include: ['test/e2e/operator/*.test.ts'] },
};

const toProject = ([name, test], groupOrder: number) => ({
  test: { name, ...test, sequence: { groupOrder } },
});

export default defineConfig({
  test: {
    projects: [
      ...Object.entries(localProjects).map((project) => toProject(project, 1)),
      ...Object.entries(clusterProjects).map((project, index) => toProject(project, 2 + index)),
    ],
  },
});
