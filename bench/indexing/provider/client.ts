import { freePort } from '../../../test/rig/system.js';
import { script, startNode } from '../child.js';

export const DIMENSION = 1024;

/** The embedding server, for the length of the scope. `usage` gives its requests and tokens so far. */
export async function startProvider(latencyMs: number) {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const usage = async () => (await fetch(`${url}/usage`)).json();
  const { pid } = await startNode([...script('provider/server.ts'), `${port}`, `${latencyMs}`], {}, usage);
  return { url, pid, usage };
}

export async function embed(url: string, input: string[]) {
  const body = JSON.stringify({ model: 'mistral-embed', input });
  const response = await fetch(`${url}/v1/embeddings`, { method: 'POST', body });
  if (!response.ok) throw new Error(`the embedding server answered ${await response.text()}`);
  return (await response.json()).data.map(({ embedding }) => embedding);
}
