import { isDeepStrictEqual } from 'node:util';
import { pipelineSchema } from '../../api/pipeline.js';
import { parsePipeline } from '../../api/validate.js';
import { readJson } from '../../common/json.js';
import { toObjectKey } from '../../kube/kinds.js';
import { toManifest } from '../../kube/pipeline-manifest.js';
import type { AnswerLine } from '../../search/answers/request.js';
import { findPipeline } from './find-pipeline.js';
import { readJsonBody, readJsonLinesBody, readTextBody } from './pod-responses.js';
import type { Target, TargetOptions } from './target.js';

/** A pipeline in a cluster, reached through one of its pods. */
export async function openClusterTarget(name: string, options: TargetOptions): Promise<Target> {
  const { resource, api } = await findPipeline(name, options);
  const { metadata, status = { observedGeneration: -1 } } = resource;
  const call = api('read');
  return {
    status: () =>
      Promise.resolve({
        name: toObjectKey(metadata),
        status,
        outdated: status.observedGeneration !== metadata.generation,
      }),
    async search({ operators, typos, offset, sort, boost, facets, ...request }) {
      // A pod of an earlier release refuses these, so their defaults are not sent.
      const answer = await call('/v1/search', {
        ...request,
        ...(operators && { operators }),
        ...(!typos && { typos }),
        ...(offset + sort.length + boost.length + facets.length > 0 && { offset, sort, boost, facets }),
      });
      return {
        response: await readJsonBody(answer),
        ms: Number(/dur=([\d.]+)/.exec(String(answer.headers['server-timing']))?.[1]),
      };
    },
    async *ask(request) {
      yield* readJsonLinesBody<AnswerLine>(await call('/v1/answer', { ...request, stream: true }));
    },
    async readText(id, table) {
      const query = table === undefined ? '' : `?${new URLSearchParams({ table }).toString()}`;
      return readJsonBody(await call(`/v1/texts/${encodeURIComponent(id.toWellFormed())}${query}`));
    },
    readPipeline: () => parsePipeline(toManifest(resource)),
    analyze: async (text) => readJsonBody(await call('/v1/analyze', { text })),
    summary: async () => readJsonBody(await call('/v1/status')),
    async plan(spec, sample) {
      const applied = pipelineSchema.safeParse(toManifest(resource)).data?.spec.document.where;
      const readsLeftOut =
        status.leftOutRows !== undefined && !isDeepStrictEqual(applied, spec.document.where);
      const send = readsLeftOut ? api('write') : call;
      return readJsonBody(await send('/v1/plan', { spec: readJson(JSON.stringify(spec)), sample }));
    },
    promote: async (generation) =>
      (await readJsonBody<{ generation: number }>(await api('write')('/v1/promote', { generation })))
        .generation,
    async *export() {
      yield* readTextBody(await call('/v1/export'));
    },
  };
}
