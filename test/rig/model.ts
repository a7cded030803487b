import { ensureModelFolder } from '../../src/embedding/providers/local/download-model.js';

const log = { info: (_, message) => console.error(message), warn: () => {}, error: () => {} };

/** An address that refuses at once, for processes that must make do with the cache. */
export const NO_HUB = 'http://127.0.0.1:2';

/** Fills the cache with the default local model from the hub, as a user's first run does, and gives its folder. */
export function localModel() {
  return ensureModelFolder('all-MiniLM-L6-v2', process.env, log);
}
