import { modelFolder } from '../../src/embedding/local/folder.js';

const log = { info: (_, message) => console.error(message), warn: () => {}, error: () => {} };

/** An address that refuses at once. Tests call no hub, so the default model comes from its pinned packages. */
export const NO_HUB = 'http://127.0.0.1:2';

/** Fills the cache with the default local model, and gives its folder. */
export function localModel() {
  return modelFolder('all-MiniLM-L6-v2', { ...process.env, HF_ENDPOINT: NO_HUB }, log);
}
