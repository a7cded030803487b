import type { z } from 'zod';
import { describeError, UserError } from '../common/errors.js';
import { listFilterColumns } from '../common/filters/operators.js';
import { findAnalyzerFaults } from './analyzer.js';
import { findRelationFaults } from './check-relations.js';
import { parseCondition } from './condition.js';
import { type Pipeline, pipelineSchema, type PipelineSpec } from './pipeline.js';
import { DEFAULT_EXCHANGE, needsArrivalOrder } from './spec/source.js';
import { listReferencedColumns, listTemplateReferences, TEMPLATE_FIELDS } from './template.js';
import { describeIssues } from './validation-messages.js';

/** Checks a resource and fills in its defaults. The error lists every fault with its path. */
export function parsePipeline(resource: unknown): Pipeline {
  const result = pipelineSchema.safeParse(resource, { reportInput: true });
  const faults = result.success
    ? [...findConflicts(result.data.spec)]
    : describeIssues(result.error, pipelineSchema);
  if (result.success && faults.length === 0) faults.push(...findRelationFaults(result.data.spec));
  // Zod silently drops this key from a record.
  for (const field of result.success ? (['types', 'formats', 'where'] as const) : [])
    if (
      Object.hasOwn((resource as z.input<typeof pipelineSchema>).spec?.document?.[field] ?? {}, '__proto__')
    )
      faults.push(
        `spec.document.${field}: cannot name the column __proto__, which is read as the source gives it`,
      );
  if (
    result.success &&
    Object.hasOwn((resource as z.input<typeof pipelineSchema>).spec?.access?.claims ?? {}, '__proto__')
  )
    faults.push('spec.access.claims: cannot name the column __proto__');
  if (result.success && faults.length === 0) return result.data;
  throw new UserError(faults.join('\n'));
}

/** Checks the rules that involve more than one field. */
function* findConflicts({
  source,
  document,
  chunking,
  embedding,
  store,
  runtime,
  access,
}: PipelineSpec): Generator<string> {
  const templateUses: Record<string, string[]> = {};
  for (const field of TEMPLATE_FIELDS) {
    try {
      const references = listTemplateReferences(document[field]);
      templateUses[`document.${field}`] = references.flatMap(listReferencedColumns);
      if (document[field] !== undefined && references.length === 0)
        yield `spec.document.${field}: names no column; write {{column}}`;
    } catch (error) {
      yield `spec.document.${field}: ${describeError(error)}`;
    }
  }

  let tested: string[] = [];
  try {
    if (document.where) tested = listFilterColumns(parseCondition(document.where, 'spec.document.where'));
  } catch (error) {
    yield describeError(error);
  }

  const excluded = new Set(document.exclude.map((name) => name.toLowerCase()));
  const uses = {
    'document.key': document.key,
    'document.where': tested.flatMap(listReferencedColumns),
    'document.metadata': document.metadata,
    'document.formats': Object.keys(document.formats ?? {}).flatMap(listReferencedColumns),
    ...templateUses,
    'source.versionColumn': source.versionColumn === undefined ? [] : [source.versionColumn],
  };
  for (const [path, names] of Object.entries(uses)) {
    for (const name of names.filter((used) => excluded.has(used.toLowerCase()))) {
      yield `spec.${path}: uses "${name}", which spec.document.exclude leaves out`;
    }
  }

  if (source.format === 'json' && tested.includes(source.deletedColumn))
    yield `spec.document.where: uses "${source.deletedColumn}", which marks deletes and is not stored; remove that test, or change spec.source.deletedColumn`;

  for (const column of Object.keys(access?.claims ?? {}).filter((name) => !document.metadata.includes(name)))
    yield `spec.access.claims: uses "${column}", which is not in spec.document.metadata; add it there`;
  if (new Set(document.key).size < document.key.length) yield 'spec.document.key: names a column twice';
  if ((chunking.overlapTokens ?? 0) * 2 > chunking.maxTokens) {
    yield `spec.chunking.overlapTokens: must be at most half of maxTokens (${chunking.maxTokens})`;
  }
  if (needsArrivalOrder(source) && source.rabbitmq.singleActiveConsumer === false) {
    yield 'spec.source.rabbitmq.singleActiveConsumer: plain documents have no order without it; set spec.source.versionColumn';
  }
  if (source.postgres) {
    const { exchange, routingKeys } = source.rabbitmq;
    if (source.format !== 'debezium') yield 'spec.source.format: must be debezium with spec.source.postgres';
    if (exchange !== DEFAULT_EXCHANGE || routingKeys.join() !== '#')
      yield 'spec.source.rabbitmq: leave out exchange and routingKeys; with spec.source.postgres the pipeline has its own';
  }
  if (runtime.autoscaling && runtime.autoscaling.minReplicas > runtime.autoscaling.maxReplicas)
    yield 'spec.runtime.autoscaling.minReplicas: must be at most maxReplicas';
  for (const fault of findAnalyzerFaults(store.fullText)) yield `spec.store.fullText.filters: ${fault}`;
  if (embedding.provider === 'local' && embedding.baseUrl !== undefined) {
    yield 'spec.embedding.baseUrl: the local provider has no address; for a server, use provider openai';
  }
}
