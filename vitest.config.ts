import { defineConfig } from 'vitest/config';

// Nothing is timed: these only end a test that hangs.
const limits = { testTimeout: 120_000, hookTimeout: 180_000 };

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          ...limits,
          name: 'core',
          include: ['test/{unit,store,queue,cli}/**/*.test.ts'],
          globalSetup: ['test/rig/setup-core.ts'],
        },
      },
      {
        test: {
          ...limits,
          name: 'server',
          include: ['test/{store,queue,server}/**/*.test.ts'],
          globalSetup: ['test/rig/setup-server.ts'],
        },
      },
      { test: { name: 'package', include: ['test/package/*.test.ts'], testTimeout: 900_000 } },
    ],
  },
});
