import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { describeError, UserError } from '../../../common/errors.js';
import type { TextRole } from '../provider.js';
import { type Pooling, POOLING_MODES, type PoolingMode } from './pooling.js';

const POOLING_FILE = '1_Pooling/config.json';
export const CONFIG_FILES = ['tokenizer_config.json', 'sentence_bert_config.json', POOLING_FILE];
export const PROMPTS_FILE = 'config_sentence_transformers.json';

export interface ModelSettings {
  pooling: Pooling;
  prompts: Record<TextRole, string>;
}

const configSchema = z.looseObject({
  max_seq_length: z.number().nullish(),
  model_max_length: z.number().nullish(),
});

const mode = z.enum(POOLING_MODES);
const poolingSchema = z.looseObject({
  pooling_mode: z.preprocess(
    (value) => (typeof value === 'string' ? [value] : value),
    z.array(mode).min(1).nullish(),
  ),
  include_prompt: z.boolean().default(true),
});

/** What sentence-transformers wrote before `pooling_mode`. */
const POOLING_FLAGS: Record<PoolingMode, string> = {
  cls: 'pooling_mode_cls_token',
  max: 'pooling_mode_max_tokens',
  mean: 'pooling_mode_mean_tokens',
  mean_sqrt_len_tokens: 'pooling_mode_mean_sqrt_len_tokens',
  weightedmean: 'pooling_mode_weightedmean_tokens',
  lasttoken: 'pooling_mode_lasttoken',
};

const promptsSchema = z.looseObject({
  prompts: z.record(z.string(), z.string().nullable()).nullish(),
  default_prompt_name: z.string().nullish(),
});

/** The names under which sentence-transformers looks for each prompt. */
const PROMPT_NAMES: Record<TextRole, string[]> = {
  document: ['document', 'passage', 'corpus'],
  query: ['query'],
};

/** The fields of the tokenizer's and the model's files, as one. */
export async function readConfig(folder: string): Promise<z.output<typeof configSchema>> {
  const config = {};
  for (const file of CONFIG_FILES) Object.assign(config, await readJson(folder, file, configSchema));
  return config;
}

/** The prompts and pooling that the model states. Throws for a pooling that is not known. */
export async function readModelSettings(folder: string): Promise<ModelSettings & { statesPooling: boolean }> {
  const stated = await readJson(folder, POOLING_FILE, poolingSchema);
  const flagged = POOLING_MODES.filter((one) => stated[POOLING_FLAGS[one]] === true);
  const modes = stated.pooling_mode ?? flagged;

  const { prompts, default_prompt_name: fallback } = await readJson(folder, PROMPTS_FILE, promptsSchema);
  const byName = new Map(Object.entries(prompts ?? {}));
  const findPrompt = (role: TextRole): string => {
    const named = PROMPT_NAMES[role].flatMap((name) => byName.get(name) ?? []);
    // A model that is saved again gains an empty "document" beside its "passage".
    return named.find(Boolean) ?? named[0] ?? byName.get(fallback ?? '') ?? '';
  };
  return {
    pooling: { modes: modes.length > 0 ? modes : ['mean'], includePrompt: stated.include_prompt },
    prompts: { document: findPrompt('document'), query: findPrompt('query') },
    statesPooling: modes.length > 0,
  };
}

/** For a recipe without `useModelSettings`. Stored vectors were made this way, so it must not change. */
export async function readBasicSettings(folder: string): Promise<ModelSettings> {
  const config = await readConfig(folder);
  const flagged = (['lasttoken', 'cls'] as const).find((one) => config[POOLING_FLAGS[one]] === true);
  return {
    pooling: { modes: [flagged ?? 'mean'], includePrompt: true },
    prompts: { document: '', query: '' },
  };
}

/** A file that is not there counts as empty. */
async function readJson<T>(folder: string, file: string, schema: z.ZodType<T>): Promise<T> {
  const path = join(folder, file);
  try {
    return schema.parse(existsSync(path) ? JSON.parse(await readFile(path, 'utf8')) : {});
  } catch (error) {
    const issue = error instanceof z.ZodError ? error.issues[0] : undefined;
    const fault = issue ? `${z.core.toDotPath(issue.path)}: ${issue.message}` : describeError(error);
    throw new UserError(`${file}: ${fault}`);
  }
}
