import { ENV, trimSecret } from '../../api/environment.js';
import type { Pipeline } from '../../api/pipeline.js';
import { getTablePrefix } from '../../api/resource-names.js';
import { UserError } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { Runtime } from '../../runtime/runtime.js';
import { createEmbeddedEndpoint } from '../../store/client/connect-embedded.js';
import { createServerEndpoint } from '../../store/client/connect-server.js';
import { Connection, type StoreEndpoint } from '../../store/client/connection.js';
import { Tables } from '../../store/client/tables.js';
import { readState } from '../../store/generations/pipeline-state.js';

interface LocalRuntimeOptions {
  pipeline: Pipeline;
  /** An embedded store. Without one, the manifest's server is used. */
  folder: string | undefined;
  /** Whether the pipeline may be new to the store. */
  create: boolean;
  log: Logger;
  operated?: boolean;
}

/** Runs `work` on a runtime in this process, and closes the store after it. */
export async function withRuntime<T>(
  { pipeline, folder, create, log, operated }: LocalRuntimeOptions,
  work: (runtime: Runtime) => Promise<T>,
): Promise<T> {
  const endpoint =
    folder === undefined ? buildServerEndpoint(pipeline) : createEmbeddedEndpoint(folder, { create });
  const store = { db: new Connection(endpoint), tables: new Tables(getTablePrefix(pipeline)) };
  const { name } = pipeline.metadata;
  try {
    if (!create && !(await readState(store))) {
      throw new UserError(
        `the store in ${endpoint.name} has no index for the pipeline "${name}"; make one with ragctl run`,
      );
    }
    // A folder lies in no Kubernetes namespace, so the name alone is the owner.
    return await work(
      new Runtime({
        pipeline,
        store,
        env: process.env,
        log,
        operated,
        owner: endpoint.embedded ? name : undefined,
      }),
    );
  } finally {
    await store.db.close();
  }
}

function buildServerEndpoint({ spec }: Pipeline): StoreEndpoint {
  const { url, ...scope } = spec.store.surrealdb;
  if (!url)
    throw new UserError(
      'spec.store.surrealdb.url is not set; set it, or give --store for the embedded engine',
    );
  const [username, password = '', ca] = [ENV.storeUsername, ENV.storePassword, ENV.storeCa].map((name) =>
    trimSecret(process.env[name]),
  );
  return createServerEndpoint({
    ...scope,
    url,
    ca,
    credentials: username ? { username, password } : undefined,
  });
}
