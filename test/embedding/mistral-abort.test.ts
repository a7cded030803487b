import { setImmediate as turn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { createMistralProvider } from '../../src/embedding/providers/mistral.js';
import { API_KEY } from '../rig/embedding-server.js';
import { until } from '../rig/system.js';
import { mistral } from '../support/pipeline.js';

test('a request that gets no answer can be aborted after a garbage collection', async () => {
  const server = await mistral();
  server.fault = () => 'hang';
  const request = new AbortController();
  const provider = createMistralProvider({ model: 'mistral-embed', baseUrl: server.url, apiKey: API_KEY });
  const answer = provider.embed(['text'], request.signal);
  await until('the request', () => server.requests.length > 0);

  setFlagsFromString('--expose-gc');
  for (let passes = 0; passes < 3; passes++, await turn()) runInNewContext('gc')();
  request.abort();
  await expect(answer).rejects.toThrow(/abort/i);
}, 20_000);
