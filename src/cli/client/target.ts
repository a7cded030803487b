import { readManifest } from '../../api/read-manifest.js';
import type { PipelineSpec } from '../../api/pipeline.js';
import type { PipelineStatus } from '../../api/status.js';
import { UserError } from '../../common/errors.js';
import { exportLines } from '../../runtime/export.js';
import { type Plan, planEdit } from '../../indexing/generations/plan-edit.js';
import type { Summary } from '../../server/schemas.js';
import type { Analysis } from '../../search/analyze-text.js';
import type { TimedResponse } from '../../search/evaluation.js';
import type { SearchRequest } from '../../search/request.js';
import type { Runtime } from '../../runtime/runtime.js';
import { withRuntime } from './local-runtime.js';
import { printMessage, terminalLogger } from '../output/terminal.js';

export interface TargetOptions {
  file?: string;
  store?: string;
  namespace?: string;
  context?: string;
  kubeconfig?: string;
}

export interface ReportOptions extends TargetOptions {
  output: 'text' | 'json';
}

/** A pipeline in a cluster or in a folder. */
export interface Target {
  search(request: SearchRequest): Promise<TimedResponse>;
  analyze(text: string): Promise<Analysis>;
  summary(): Promise<Summary>;
  plan(spec: PipelineSpec, sample: number): Promise<Plan>;
  /** Resolves to the generation that then serves. */
  promote(generation: number | undefined): Promise<number>;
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
    return work(await (await import('./cluster-target.js')).openClusterTarget(name, options));
  }
  if (name !== undefined || file === undefined || folder === undefined) {
    throw new UserError(
      'name the pipeline either by NAME, or by -f pipeline.yaml and --store DIR; a question of several words needs quotes',
    );
  }

  const pipeline = await readManifest(file);
  return withRuntime(
    { pipeline, folder, create: false, log: terminalLogger, operated: true },
    async (runtime) => {
      await warnAboutQueryPrefix(runtime);
      return work({
        search: (request) => runtime.search(request),
        analyze: (text) => runtime.searcher.analyze(text),
        summary: () => runtime.summary(),
        export: () => exportLines(runtime.store),
        plan: (spec, sample) => planEdit(runtime, spec, { sample, loadModel: true }),
        promote: async (generation) => (await runtime.lifecycle.promote(generation)).number,
        async status() {
          const {
            documents,
            incompleteDocuments,
            pendingDocuments,
            chunks,
            dimension,
            generations,
            build,
            reshape,
            warnings,
          } = await runtime.summary();
          const counts = { documents, incompleteDocuments, pendingDocuments, chunks };
          const status = {
            ...counts,
            dimension,
            generations,
            build,
            reshape,
            warnings: warnings?.map((one) => ({ ...one, part: 'store' as const })),
          };
          return { name: pipeline.metadata.name, status, outdated: false };
        },
      });
    },
  );
}

/** Only `ragctl run` declares an edit in a folder. */
async function warnAboutQueryPrefix(runtime: Runtime): Promise<void> {
  const { generations } = await runtime.state();
  const { queryPrefix } = runtime.pipeline.spec.embedding;
  if (generations.every(({ recipe }) => recipe.embedding.queryPrefix !== queryPrefix))
    printMessage('warning: the index has another spec.embedding.queryPrefix until the next ragctl run');
}
