import { z } from 'zod';
import { embeddingSchema } from './spec/embedding.js';
import { endpointSchema } from './spec/embedding-endpoints.js';
import { ROLES } from './spec/generations.js';
import { postgresSchema } from './spec/postgres.js';

const condition = z.object({
  type: z
    .string()
    .describe(
      'Ready, Reconciling, Stalled, Degraded, BrokerReady, StoreReady, EmbeddingReady, GenerationReady, RuntimeReady, SourceReady or ChangesMissed.',
    ),
  status: z.enum(['True', 'False', 'Unknown']).describe('Whether the condition holds.'),
  reason: z.string().describe('Its cause, in one word.'),
  message: z.string().describe('Its cause and its fix.'),
  observedGeneration: z.int().describe('The generation of the spec that it is about.'),
  lastTransitionTime: z.string().describe('When its status last changed.'),
});

export const warningSchema = z.object({
  reason: z.string().describe('Its kind, in one word.'),
  message: z.string().describe('Its cause and its fix.'),
});

const warning = warningSchema.extend({
  part: z
    .enum(['spec', 'broker', 'store', 'source'])
    .describe('Where it was found. While that is down, its warnings stay.'),
});

const binding = z.object({
  exchange: z.string().describe('The exchange.'),
  routingKey: z.string().describe('The pattern.'),
});

const index = z.object({
  state: z
    .enum(['Ready', 'Merging', 'Building', 'Failed'])
    .describe('Of the index that is furthest behind. Merging answers rightly, but more slowly.'),
  progress: z.int().optional().describe('How far that index is built, in percent.'),
  summary: z.string().describe('Both, for kubectl get.'),
});

const optionalInt = (description: string): z.ZodOptional<z.ZodInt> =>
  z.int().optional().describe(description);

export const backfillSchema = z.object({
  state: z
    .enum(['Waiting', 'Reading', 'Verifying', 'Repairing', 'Done'])
    .describe('The step that it is at. Reading is the snapshot.'),
  percent: optionalInt('How far the snapshot is, by an estimate of the rows.'),
  repaired: optionalInt('When it is done, the documents that it found wrong and mended.'),
  remaining: optionalInt('When it is done, the documents that it could not mend.'),
  error: z.string().optional().describe('What it waits for, if something is down.'),
});

const verify = z.object({
  time: z.string().optional().describe('When the last one ended. A backfill and a repair count too.'),
  rows: optionalInt('The rows that it compared.'),
  repaired: optionalInt('The documents that it found wrong and mended.'),
  remaining: optionalInt('The documents that are still wrong.'),
  next: z.string().optional().describe('When the next one is due. Absent if none is scheduled.'),
  error: z.string().optional().describe('Why the one that is due has failed.'),
});

const source = z.object({
  slot: z
    .string()
    .describe(
      'The name of the replication slot, of the publication, and of the schema with the signal table.',
    ),
  urlSecretRef: postgresSchema.shape.urlSecretRef.describe(
    'Where those are, kept so that they can be dropped.',
  ),
  caSecretRef: postgresSchema.shape.caSecretRef,
  slotLagMiB: optionalInt('The log that Debezium has not yet confirmed, in whole MiB.'),
  backfill: backfillSchema.optional().describe('The latest backfill or repair.'),
  verify: verify.optional().describe('The scheduled comparison of the index with the table.'),
});

export const generationSchema = z.object({
  number: z.int().describe('It is in the names of its tables, and is never used again.'),
  role: z.enum(ROLES).describe('Whether it answers searches, will do so, or did.'),
  model: z.string().optional().describe('Absent with the provider none.'),
  dimension: optionalInt('The size of its vectors.'),
  until: z.string().optional().describe('When the previous generation is removed.'),
  apiKeySecretRef: embeddingSchema.shape.apiKeySecretRef.describe(
    'Keep this Secret for as long as it is listed.',
  ),
});

export const buildSchema = z.object({
  generation: z.int().describe('The next generation.'),
  state: z
    .enum(['Building', 'Merging', 'Complete'])
    .describe('Merging waits for SurrealDB to finish its indexes. Complete can be promoted.'),
  percent: z.int().describe('The share of the documents that are done.'),
  remainingDocuments: z.int().describe('Those that are not.'),
  refusedDocuments: optionalInt('Documents with text that only the new model refuses.'),
  secondsLeft: optionalInt('At the pace of the last minute. Absent while nothing moves.'),
  changes: z.array(z.string()).describe('The fields in which it differs from the one that serves.'),
});

export const reshapeSchema = z.object({
  percent: z.int().describe('The share of the documents that have been looked at.'),
  purging: z.boolean().describe('Whether some may still hold a column that is now excluded.'),
  retesting: z.boolean().optional().describe('True while rows are tested against an edited condition.'),
});

export const relationsStatusSchema = z.object({
  rows: z.int().describe('The related rows that are stored.'),
  touches: z
    .int()
    .describe('Changes of related rows, and documents that they concern, that wait to be joined.'),
  loading: z.boolean().describe('Whether a bulk load is under way. Embedding then waits for its end.'),
  edit: z
    .object({
      stage: z
        .enum(['Waiting', 'Indexing', 'Backfilling', 'Joining'])
        .describe('It waits for old pods to go, indexes the join values, waits for new rows, and joins.'),
      percent: z.int().describe('The share of the rows that the stage has looked at.'),
    })
    .optional()
    .describe('Present while an edit of the relations is applied.'),
});

const budget = z.object({
  tokensPerDay: z.int().describe('The budget.'),
  spentTokens: z.int().describe('What was spent of it today, in UTC.'),
});

const autoscaling = z.object({
  replicas: z.int().describe('The number of pods that is asked for.'),
  reason: z
    .enum([
      'Steady',
      'ScalingUp',
      'ScalingDown',
      'AtMaximum',
      'ProviderLimited',
      'StoreLimited',
      'NoGain',
      'Overridden',
    ])
    .describe('Why.'),
  specReplicas: z.int().describe('spec.runtime.replicas when autoscaling began. A change of it overrides.'),
  settings: z.string().describe('A digest of spec.runtime.autoscaling. A change of it ends an override.'),
});

/** While a dependency is down, its numbers keep their last values. */
export const statusSchema = z.object({
  observedGeneration: z.int().default(-1).describe('The generation of the spec that this status is about.'),
  conditions: z.array(condition).optional().describe('The state of the pipeline and of each of its parts.'),
  warnings: z.array(warning).optional().describe('What is wrong or risky, and does not stop the pipeline.'),
  documents: optionalInt('Live documents.'),
  leftOutRows: optionalInt('Rows that spec.document.where keeps out of the index. Absent without it.'),
  incompleteDocuments: optionalInt(
    'Documents with a value that is not known, or with text that the model refuses.',
  ),
  pendingDocuments: optionalInt('Documents that wait for embedding, plus relations.touches.'),
  chunks: optionalInt('Chunks in the index.'),
  backlog: optionalInt('Messages in the queue or in hand, plus pending documents.'),
  deadLetters: optionalInt('Messages in the dead-letter queue.'),
  dimension: optionalInt("The size of the model's vectors."),
  index: index.optional().describe('The state of the search indexes.'),
  generations: z
    .array(generationSchema)
    .optional()
    .describe('Those that are kept current, the serving one first.'),
  embeddingEndpoints: z
    .array(endpointSchema)
    .optional()
    .describe('Providers that the manifest names or has named, and that are in use. Pods call no others.'),
  build: buildSchema.optional().describe('The next generation, while there is one.'),
  reshape: reshapeSchema
    .optional()
    .describe('Present while documents are rewritten for new metadata, exclusions or an edited condition.'),
  relations: relationsStatusSchema.optional().describe('Present with spec.document.relations.'),
  budget: budget.optional().describe('Present with spec.embedding.limits.tokensPerDay.'),
  autoscaling: autoscaling.optional().describe('Present with spec.runtime.autoscaling.'),
  source: source.optional().describe('The PostgreSQL source, if there is one.'),
  searchUrl: z.string().optional().describe('The address of the search API within the cluster.'),
  tokenSecret: z
    .string()
    .optional()
    .describe('The Secret whose key "token" is the bearer token for that API.'),
  writeTokenSecret: z.string().optional().describe('The Secret with the token for writes, which reads too.'),
  queue: z.string().optional().describe("The pipeline's queue."),
  deadLetterQueue: z.string().optional().describe('Its dead-letter queue.'),
  bindings: z
    .array(binding)
    .optional()
    .describe('The bindings that the queue may have, kept so that they can be removed.'),
  checkpoint: optionalInt('It rises after commits. A store with a lower one has gone back in time.'),
  replicas: optionalInt('Runtime pods.'),
  readyReplicas: optionalInt('Runtime pods that are ready.'),
  selector: z.string().optional().describe("The pods' label selector, for the scale subresource."),
});

export type PipelineStatus = z.output<typeof statusSchema>;
export type Condition = z.output<typeof condition>;
export type SourceStatus = z.output<typeof source>;
export type GenerationStatus = z.output<typeof generationSchema>;
export type BuildStatus = z.output<typeof buildSchema>;
export type ReshapeStatus = z.output<typeof reshapeSchema>;
export type RelationsStatus = z.output<typeof relationsStatusSchema>;
export type AutoscalingStatus = z.output<typeof autoscaling>;
export type Binding = z.output<typeof binding>;
export type BackfillProgress = z.output<typeof backfillSchema>;
export type Warning = z.output<typeof warningSchema>;
export type StatusWarning = z.output<typeof warning>;
export type VerifyStatus = z.output<typeof verify>;
