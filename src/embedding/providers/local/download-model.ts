import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { DEFAULT_MODELS, isDefaultLocalModel } from '../../../api/spec/embedding.js';
import { describeError, UserError } from '../../../common/errors.js';
import type { Logger } from '../../../common/log.js';
import { downloadDefaultModel } from './default-model.js';
import { findWeights, WEIGHT_FILES } from './find-weights.js';
import { HubRepository } from './hub-client.js';
import { CONFIG_FILES, PROMPTS_FILE } from './model-settings.js';

const HUB_NAME = /^\w[\w.-]*\/\w[\w.-]*$/;

/** The folder that holds a model. A hub name is downloaded into the cache once. */
export async function ensureModelFolder(name: string, env: NodeJS.ProcessEnv, log: Logger): Promise<string> {
  if (isAbsolute(name)) {
    if (!existsSync(name)) throw new Error('there is no such folder');
    return name;
  }
  const isDefault = isDefaultLocalModel(name);
  if (!isDefault && !HUB_NAME.test(name))
    throw new Error('it is neither a folder nor a hub name like owner/model');

  const cache =
    env['RAG_CACHE_DIR'] ?? join(env['XDG_CACHE_HOME'] ?? join(homedir(), '.cache'), 'rag-operator');
  const folder = join(cache, 'models', isDefault ? DEFAULT_MODELS.local : name.replace('/', '--'));
  try {
    if (!existsSync(folder)) {
      log.info({}, `downloading the model ${name} to ${folder}`);
      await install(folder, (draft) =>
        isDefault ? downloadDefaultModel(draft, env) : downloadModel(name, draft, env),
      );
    }
    if (!isDefault) await downloadExternalWeights(name, folder, env);
  } catch (error) {
    throw new UserError(
      `${describeError(error)}; or set spec.embedding.model to a folder that holds the model`,
    );
  }
  return folder;
}

/**
 * Makes sure that a cached model has its prompts, which release 0.1.0 did not download.
 * Continuing without them would give other vectors than a replica with a new cache does.
 */
export async function downloadPrompts(name: string, folder: string, env: NodeJS.ProcessEnv): Promise<void> {
  const file = join(folder, PROMPTS_FILE);
  if (isAbsolute(name) || existsSync(file)) return;
  if (await new HubRepository(name, 'main', env).download(PROMPTS_FILE, folder)) return;
  // This records that the model has none.
  const draft = `${file}.part-${randomUUID()}`;
  await writeFile(draft, '{}');
  await rename(draft, file);
}

async function downloadModel(name: string, folder: string, env: NodeJS.ProcessEnv): Promise<void> {
  const hub = new HubRepository(name, 'main', env);
  if (!(await hub.download('tokenizer.json', folder)))
    throw new Error('the hub has no tokenizer.json under that name');
  for (const path of CONFIG_FILES) await hub.download(path, folder);
  await downloadPrompts(name, folder, env);
  for (const path of WEIGHT_FILES) if (await hub.download(path, folder)) return;
  throw new Error(`the hub has none of ${WEIGHT_FILES.join(', ')} under that name`);
}

/** Each file by itself, so that a download of gigabytes that is cut short keeps those that it has. */
async function downloadExternalWeights(name: string, folder: string, env: NodeJS.ProcessEnv): Promise<void> {
  for (const { path } of (await findWeights(folder)).external) {
    if (existsSync(join(folder, path))) continue;
    if (!(await new HubRepository(name, 'main', env).download(path, folder)))
      throw new Error(`the hub has no ${path} under that name`);
  }
}

/** The folder appears whole or not at all, also when two processes download at once. */
async function install(folder: string, fill: (draft: string) => Promise<void>): Promise<void> {
  await mkdir(dirname(folder), { recursive: true });
  const draft = await mkdtemp(`${folder}.part-`);
  try {
    await fill(draft);
    await rename(draft, folder);
  } catch (error) {
    await rm(draft, { recursive: true, force: true });
    if (!existsSync(folder)) throw error;
  }
}
