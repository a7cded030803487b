import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inject } from 'vitest';
import { createEmbeddedEndpoint } from '../../src/store/client/connect-embedded.js';
import { createServerEndpoint } from '../../src/store/client/connect-server.js';
import { Connection } from '../../src/store/client/connection.js';

/** The store of the test file that is running: the embedded engine or, in a project that starts one, the server. */
export let shared: Connection;

/** Gives the function that closes it. It connects at its first call. */
export function openSharedStore() {
  const server = inject('surrealdb');
  const folder = mkdtempSync(join(tmpdir(), 'rag-store-'));
  // Listing a database's tables takes longer with each test that has added some, so each file has its own.
  const database = randomUUID();
  const connection = new Connection(
    server ? createServerEndpoint({ ...server, database }) : createEmbeddedEndpoint(folder, { create: true }),
  );
  shared = connection;
  return async () => {
    await connection.close();
    rmSync(folder, { recursive: true, force: true });
  };
}
