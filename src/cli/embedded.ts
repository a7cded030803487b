import { tablePrefixOf } from '../api/names.js';
import type { Pipeline } from '../api/pipeline.js';
import { UserError } from '../common/errors.js';
import type { Logger } from '../common/log.js';
import { Runtime } from '../runtime/runtime.js';
import { Connection } from '../store/connection.js';
import { embeddedEndpoint } from '../store/embedded.js';
import { readState } from '../store/state.js';
import { Tables } from '../store/tables.js';

/** Runs `work` on a runtime over the embedded store in a folder, and closes the store after it. */
export async function withEmbedded<T>(
  { pipeline, folder, create, log }: { pipeline: Pipeline; folder: string; create: boolean; log: Logger },
  work: (runtime: Runtime) => Promise<T>,
): Promise<T> {
  const store = {
    db: new Connection(embeddedEndpoint(folder, { create })),
    tables: new Tables(tablePrefixOf(pipeline)),
  };
  const { name } = pipeline.metadata;
  try {
    if (!create && !(await readState(store))) {
      throw new UserError(
        `the store in ${folder} has no index for the pipeline "${name}"; make one with ragctl run`,
      );
    }
    // A folder lies in no Kubernetes namespace, so the name alone is the owner.
    return await work(new Runtime({ pipeline, store, env: process.env, log, owner: name }));
  } finally {
    await store.db.close();
  }
}
