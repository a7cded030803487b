import { z } from 'zod';
import { accessSchema } from './spec/access.js';
import { answeringSchema } from './spec/answering.js';
import { chunkingSchema, documentSchema } from './spec/document.js';
import { embeddingSchema } from './spec/embedding.js';
import { objectName } from './spec/fields.js';
import { generationsSchema } from './spec/generations.js';
import { runtimeSchema } from './spec/runtime.js';
import { searchSchema } from './spec/search.js';
import { sourceSchema } from './spec/source.js';
import { storeSchema } from './spec/store.js';

export const GROUP = 'rag-operator.dev';
export const VERSION = 'v1alpha1';
export const KIND = 'RagPipeline';
export const PLURAL = 'ragpipelines';

export const specSchema = z.strictObject({
  description: z
    .string()
    .min(1)
    .max(2048)
    .optional()
    .describe('What the documents are, in a sentence or two. Agents are told this.'),
  source: sourceSchema.prefault({}).describe('Where changes come from, and how they are ordered.'),
  document: documentSchema.prefault({}).describe('How a row becomes a document.'),
  chunking: chunkingSchema.prefault({}).describe("How a document's text is cut into chunks."),
  embedding: embeddingSchema.prefault({}).describe('How chunks become vectors.'),
  store: storeSchema.prefault({}).describe('Where the index lives.'),
  generations: generationsSchema
    .prefault({})
    .describe('How an edit of the template, formats, chunking, model or indexes takes effect.'),
  search: searchSchema.prefault({}).describe('How questions are answered. A change rebuilds nothing.'),
  answering: answeringSchema.optional().describe('The chat model that answers questions from the hits.'),
  access: accessSchema
    .optional()
    .describe("Who may reach the API besides the pipeline's own tokens, and what they see."),
  runtime: runtimeSchema.prefault({}).describe('The consumers, which also serve search.'),
  suspend: z.boolean().default(false).describe('Stop consuming. The queue fills, and search still answers.'),
  deletionPolicy: z
    .enum(['Retain', 'Delete'])
    .default('Retain')
    .describe('Whether the index and waiting messages outlive the resource.'),
});

// What the API server adds, so that the output of `kubectl get -o yaml` is a valid manifest.
const serverFields = [
  'uid',
  'resourceVersion',
  'generation',
  'generateName',
  'creationTimestamp',
  'deletionTimestamp',
  'deletionGracePeriodSeconds',
  'finalizers',
  'ownerReferences',
  'managedFields',
] as const;

const metadataSchema = z.strictObject({
  name: objectName,
  namespace: objectName.default('default'),
  labels: z.record(z.string(), z.string()).optional(),
  annotations: z.record(z.string(), z.string()).optional(),
  ...(Object.fromEntries(serverFields.map((name) => [name, z.unknown().optional()])) as Record<
    (typeof serverFields)[number],
    z.ZodOptional<z.ZodUnknown>
  >),
});

export const pipelineSchema = z.strictObject({
  apiVersion: z.literal(`${GROUP}/${VERSION}`),
  kind: z.literal(KIND),
  metadata: metadataSchema,
  spec: specSchema.prefault({}),
  status: z.unknown().optional(),
});

export type Pipeline = z.output<typeof pipelineSchema>;
export type PipelineSpec = z.output<typeof specSchema>;
