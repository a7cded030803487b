import { readManifest } from '../api/manifest.js';
import type { PipelineStatus } from '../api/status.js';
import { UserError } from '../common/errors.js';
import { exportLines } from '../runtime/export.js';
import type { SearchRequest, SearchResponse } from '../search/request.js';
import { readCounts } from '../store/counts.js';
import { withEmbedded } from './embedded.js';
import { terminalLog } from './terminal.js';

export interface TargetOptions {
  file?: string;
  store?: string;
  namespace?: string;
  context?: string;
  kubeconfig?: string;
}

/** A pipeline to read from, in a cluster or in a folder. */
export interface Target {
  search(request: SearchRequest): Promise<SearchResponse>;
  export(): AsyncIterable<string>;
  status(): Promise<{ name: string; status: Partial<PipelineStatus>; outdated: boolean }>;
}

export async function withTarget<T>(
  name: string | undefined,
  options: TargetOptions,
  work: (target: Target) => Promise<T>,
): Promise<T> {
  const { file, store: folder } = options;
  if (name !== undefined && file === undefined && folder === undefined) {
    // Loaded only here: the Kubernetes client takes a second to import.
    return work(await (await import('./cluster.js')).clusterTarget(name, options));
  }
  if (name !== undefined || file === undefined || folder === undefined) {
    throw new UserError(
      'name the pipeline either by NAME, or by -f pipeline.yaml and --store DIR; a question of several words needs quotes',
    );
  }

  const pipeline = await readManifest(file);
  return withEmbedded({ pipeline, folder, create: false, log: terminalLog }, (runtime) =>
    work({
      search: (request) => runtime.searcher.search(request),
      export: () => exportLines(runtime.store),
      async status() {
        const { number, dimension } = (await runtime.state()).serving;
        const { documents, incomplete, pending, chunks } = await readCounts(runtime.store, number);
        const status = {
          documents,
          incompleteDocuments: incomplete,
          pendingDocuments: pending,
          chunks,
          dimension,
        };
        return { name: pipeline.metadata.name, status, outdated: false };
      },
    }),
  );
}
