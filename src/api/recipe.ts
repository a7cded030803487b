import { isDeepStrictEqual } from 'node:util';
import type { PipelineSpec } from './pipeline.js';
import type { DocumentSpec, MarkupFormat } from './spec/document.js';
import {
  DEFAULT_MODELS,
  type EmbeddingSpec,
  isDefaultLocalModel,
  type ProviderName,
} from './spec/embedding.js';
import type { StoreSpec } from './spec/store.js';
import { listTemplateReferences } from './template.js';

/** Raise it with any change that cuts the same text differently, and keep the old way for stored generations. */
const CHUNKING_VERSION = 1;
/** Likewise for the terms of the standard analysis. Raising it moves every index to a new generation. */
const ANALYSIS_VERSION = 1;
/** Likewise for the text and the chunks that markup gives, which another version of a parser may change. */
const MARKUP_VERSION = 2;

/** Columns or paths with their formats, in order of name. */
export type Formats = [path: string, format: MarkupFormat][];

export interface ModelRecipe {
  provider: ProviderName;
  model: string;
  dimensions?: number;
  baseUrl?: string;
  apiKeySecretRef?: { name: string; key: string };
  documentPrefix?: string;
  queryPrefix?: string;
  /** A local model's own prompts and pooling apply. Without it the vectors are those of release 0.1.0. */
  useModelSettings?: true;
}

/** The settings that decide a generation's chunks and vectors. They are stored with it, since the spec may change. */
export interface Recipe {
  template?: string;
  markup?: { version: number; formats: Formats };
  /** The template's paths lead through lists. A generation of an earlier release lacks it, and keeps its text. */
  throughLists?: true;
  chunking: { version: number; maxTokens: number; overlapTokens: number };
  embedding: ModelRecipe;
  vectorIndex: StoreSpec['vectorIndex'];
  fullText: StoreSpec['fullText'];
  /** The version of the standard analysis. Without it, SurrealDB analyses the text. */
  analysis?: number;
}

/** `built` are the recipes of the index's generations, the serving one first. A new index has none. */
export function buildRecipe(
  { document, chunking, embedding, store }: PipelineSpec,
  built: Recipe[] = [],
): Recipe {
  const { maxTokens, overlapTokens = Math.floor(maxTokens / 10) } = chunking;
  const formats = listFormats(document);
  return {
    template: document.template,
    ...(formats.length > 0 && { markup: { version: MARKUP_VERSION, formats } }),
    ...((formats.length > 0 || hasPaths(document.template)) && { throughLists: true }),
    chunking: { version: CHUNKING_VERSION, maxTokens, overlapTokens },
    embedding: buildModelRecipe(embedding, built),
    vectorIndex: store.vectorIndex,
    fullText: store.fullText,
    ...(!store.fullText.tokenizers && !store.fullText.filters && { analysis: ANALYSIS_VERSION }),
  };
}

export function listFormats({ formats = {} }: DocumentSpec): Formats {
  return Object.entries(formats).sort(([a], [b]) => (a < b ? -1 : 1));
}

function hasPaths(template: string | undefined): boolean {
  return listTemplateReferences(template).some((reference) => reference.includes('.'));
}

function buildModelRecipe(spec: EmbeddingSpec, built: Recipe[]): ModelRecipe {
  const { provider, model = DEFAULT_MODELS[provider], dimensions, baseUrl, apiKeySecretRef } = spec;
  const { documentPrefix, queryPrefix } = spec;
  const recipe = { provider, model, dimensions, baseUrl, apiKeySecretRef, documentPrefix, queryPrefix };
  // The default model has no prompts and pools by the mean, so its vectors are the same either way.
  if (provider !== 'local' || isDefaultLocalModel(model)) return recipe;

  const known = built.find(({ embedding }) => embedding.provider === provider && embedding.model === model);
  const applies = spec.useModelSettings ?? (!known || known.embedding.useModelSettings);
  return applies ? { ...recipe, useModelSettings: true } : recipe;
}

/** Undefined where it is the model's own prompt, which an empty prefix turns off. */
function resolveDocumentPrefix({ documentPrefix, useModelSettings }: ModelRecipe): string | undefined {
  return documentPrefix ?? (useModelSettings ? undefined : '');
}

/** Whether two recipes make the same vector of a chunk, if they make one of the same size. */
export function hasSameVectors(a: ModelRecipe, b: ModelRecipe): boolean {
  return (
    a.provider === b.provider &&
    a.model === b.model &&
    a.useModelSettings === b.useModelSettings &&
    resolveDocumentPrefix(a) === resolveDocumentPrefix(b)
  );
}

/** Whether two recipes call the same model, so that one address and Secret serve both. Their vectors may differ. */
export function isSameModel(a: ModelRecipe, b: ModelRecipe): boolean {
  return a.provider === b.provider && a.model === b.model && a.dimensions === b.dimensions;
}

/** What `diffRecipes` names where only the release's analysis differs, and no field of the spec. */
export const NEW_ANALYSIS = "this release's keyword analysis";

/** The spec fields in which two recipes give different indexes. An address, a Secret or `queryPrefix` is not one. */
export function diffRecipes(built: Recipe, wanted: Recipe): string[] {
  const bothOwn = built.embedding.useModelSettings && wanted.embedding.useModelSettings;
  const settings: Record<string, (recipe: Recipe) => unknown> = {
    'spec.document.template': (recipe) => recipe.template,
    'spec.document.formats': ({ markup }) => markup?.formats,
    "this release's reading of markup": ({ markup }) =>
      isDeepStrictEqual(built.markup?.formats, wanted.markup?.formats) && markup?.version,
    'spec.chunking': ({ chunking }) => [chunking.maxTokens, chunking.overlapTokens],
    'spec.embedding.provider': (recipe) => recipe.embedding.provider,
    'spec.embedding.model': (recipe) => recipe.embedding.model,
    'spec.embedding.dimensions': (recipe) => recipe.embedding.dimensions,
    'spec.embedding.documentPrefix': ({ embedding }) =>
      bothOwn ? embedding.documentPrefix : (embedding.documentPrefix ?? ''),
    // If the model differs too, this follows from that, and is not listed as a change of its own.
    'spec.embedding.useModelSettings': ({ embedding }) =>
      built.embedding.model === wanted.embedding.model && embedding.useModelSettings === true,
    'spec.store.vectorIndex': (recipe) => recipe.vectorIndex,
    'spec.store.fullText': (recipe) => recipe.fullText,
    [NEW_ANALYSIS]: ({ analysis }) => isDeepStrictEqual(built.fullText, wanted.fullText) && analysis,
  };
  return Object.entries(settings)
    .filter(([, read]) => !isDeepStrictEqual(read(built), read(wanted)))
    .map(([path]) => path);
}
