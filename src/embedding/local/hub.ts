import { SETTINGS_FILES, WEIGHT_FILES } from './model.js';

/** Contents by path within the model's folder. */
export type ModelFiles = Record<string, Uint8Array>;

const ANSWER_WITHIN_MS = 15_000;
const FINISH_WITHIN_MS = 20 * 60_000;

/** One file of a hub repository, or undefined if it has no such file. */
export async function hubFile(
  repository: string,
  revision: string,
  path: string,
  env: NodeJS.ProcessEnv,
): Promise<Uint8Array | undefined> {
  const hub = (env['HF_ENDPOINT'] ?? 'https://huggingface.co').replace(/\/+$/, '');
  const token = env['HF_TOKEN']?.trim();
  const request = new AbortController();
  const giveUp = (): void => request.abort(new Error('the hub did not answer in time'));
  let timer = setTimeout(giveUp, ANSWER_WITHIN_MS);
  try {
    const response = await fetch(`${hub}/${repository}/resolve/${revision}/${path}`, {
      headers: token ? { authorization: `Bearer ${token}` } : {},
      signal: request.signal,
    });
    clearTimeout(timer);
    timer = setTimeout(giveUp, FINISH_WITHIN_MS);
    const bytes = new Uint8Array(await response.arrayBuffer());
    if (response.status === 404) return undefined;
    if (!response.ok) throw new Error(`the hub answered ${response.status} for ${path}`);
    return bytes;
  } finally {
    clearTimeout(timer);
  }
}

export async function fetchFromHub(repository: string, env: NodeJS.ProcessEnv): Promise<ModelFiles> {
  const files: ModelFiles = {};
  async function take(path: string): Promise<boolean> {
    const bytes = await hubFile(repository, 'main', path, env);
    if (bytes) files[path] = bytes;
    return bytes !== undefined;
  }

  if (!(await take('tokenizer.json'))) throw new Error('the hub has no tokenizer.json under that name');
  for (const path of SETTINGS_FILES) await take(path);
  for (const path of WEIGHT_FILES) if (await take(path)) return files;
  throw new Error(`the hub has none of ${WEIGHT_FILES.join(', ')} under that name`);
}
