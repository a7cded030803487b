import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, isAbsolute, join } from 'node:path';
import { DEFAULT_MODELS } from '../../api/embedding.js';
import type { Logger } from '../../common/log.js';
import { fetchDefaultModel } from './default-model.js';
import { fetchFromHub, type ModelFiles } from './hub.js';

const DEFAULT_NAMES = ['', 'sentence-transformers/', 'Xenova/'].map((owner) => owner + DEFAULT_MODELS.local);
const HUB_NAME = /^\w[\w.-]*\/\w[\w.-]*$/;

/** The folder that holds a model. A hub name is downloaded into the cache once. */
export async function modelFolder(name: string, env: NodeJS.ProcessEnv, log: Logger): Promise<string> {
  if (isAbsolute(name)) {
    if (!existsSync(name)) throw new Error('there is no such folder');
    return name;
  }
  const isDefault = DEFAULT_NAMES.includes(name);
  if (!isDefault && !HUB_NAME.test(name))
    throw new Error('it is neither a folder nor a hub name like owner/model');

  const cache =
    env['RAG_CACHE_DIR'] ?? join(env['XDG_CACHE_HOME'] ?? join(homedir(), '.cache'), 'rag-operator');
  const folder = join(cache, 'models', isDefault ? DEFAULT_MODELS.local : name.replace('/', '--'));
  if (!existsSync(folder)) {
    log.info({}, `downloading the model ${name} to ${folder}`);
    await install(isDefault ? await fetchDefaultModel(env, log) : await fetchFromHub(name, env), folder);
  }
  return folder;
}

/** The folder appears whole or not at all, also when two processes download at once. */
async function install(files: ModelFiles, folder: string): Promise<void> {
  await mkdir(dirname(folder), { recursive: true });
  const draft = await mkdtemp(`${folder}.part-`);
  try {
    for (const [name, bytes] of Object.entries(files)) {
      await mkdir(dirname(join(draft, name)), { recursive: true });
      await writeFile(join(draft, name), bytes);
    }
    await rename(draft, folder);
  } catch (error) {
    await rm(draft, { recursive: true, force: true });
    if (!existsSync(folder)) throw error;
  }
}
