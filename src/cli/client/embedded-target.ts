import { readManifest } from '../../api/read-manifest.js';
import { exportLines } from '../../runtime/export.js';
import type { Runtime } from '../../runtime/runtime.js';
import { DocumentReader } from '../../server/documents/reader.js';
import { toShape } from '../../store/generations/plan-column-rewrite.js';
import { printMessage, terminalLogger } from '../output/terminal.js';
import { withRuntime } from './local-runtime.js';
import type { Target } from './target.js';

/** Runs `work` on the pipeline of a manifest, whose index is in an embedded store's folder. */
export async function withEmbeddedTarget<T>(
  file: string,
  folder: string,
  work: (target: Target) => Promise<T>,
): Promise<T> {
  const pipeline = await readManifest(file);
  return withRuntime(
    { pipeline, folder, create: false, log: terminalLogger, operated: true },
    async (runtime) => {
      await warnAboutEdits(runtime);
      return work({
        search: (request) => runtime.search(request),
        ask: (request) => runtime.ask(request, { signal: new AbortController().signal }),
        readText: (id, table) =>
          new DocumentReader(pipeline, runtime.store, runtime.states).getText(id, table, {
            tenant: undefined,
          }),
        readPipeline: () => pipeline,
        analyze: (text) => runtime.searcher.analyze(text),
        summary: () => runtime.summary(),
        export: () => exportLines(runtime.store),
        plan: (spec, sample) => runtime.planEdit(spec, { sample, loadModel: true }),
        promote: async (generation) => (await runtime.lifecycle.promote(generation)).number,
        async status() {
          const {
            documents,
            leftOutRows,
            incompleteDocuments,
            pendingDocuments,
            chunks,
            dimension,
            generations,
            build,
            reshape,
            relations,
            warnings,
          } = await runtime.summary();
          const counts = { documents, leftOutRows, incompleteDocuments, pendingDocuments, chunks };
          const status = {
            ...counts,
            dimension,
            generations,
            build,
            reshape,
            relations,
            warnings: warnings?.map((one) => ({ ...one, part: 'store' as const })),
          };
          return { name: pipeline.metadata.name, status, outdated: false };
        },
      });
    },
  );
}

/** An edited manifest reaches an embedded store only through `ragctl run`. */
async function warnAboutEdits(runtime: Runtime): Promise<void> {
  const { generations, shape } = await runtime.state();
  const { spec } = runtime.pipeline;
  const wanted = toShape(spec);
  const differs = {
    'embedding.queryPrefix': generations.every(
      ({ recipe }) => recipe.embedding.queryPrefix !== spec.embedding.queryPrefix,
    ),
    'document.where': shape.where !== wanted.where,
    'document.relations': shape.relations !== wanted.relations,
  };
  for (const [field, isEdited] of Object.entries(differs))
    if (isEdited) printMessage(`warning: the index has another spec.${field} until the next ragctl run`);
}
