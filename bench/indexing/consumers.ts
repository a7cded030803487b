import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ENV } from '../../src/api/environment.js';
import { freePort, ROOT } from '../../test/rig/system.js';
import { script, startNode, tempFolder } from './child.js';
import { defineProductLayout, defineSingleLayout } from './layouts.js';

/** A side that takes the queue's messages: `ragctl consume`. */
export const product = {
  define: defineProductLayout,
  async start(environment) {
    const [port, manifest] = [await freePort(), join(tempFolder(), 'pipeline.yaml')];
    writeFileSync(manifest, JSON.stringify(environment.resource));
    const env = {
      [ENV.brokerUrl]: environment.brokerUrl,
      [ENV.storeUsername]: environment.access.credentials.username,
      [ENV.storePassword]: environment.access.credentials.password,
      [ENV.apiToken]: '',
      [ENV.apiWriteToken]: '',
      MISTRAL_API_KEY: environment.apiKey ?? 'bench',
    };
    const name = `${environment.measure}-${environment.resource.metadata.name}-${port}.cpuprofile`;
    if (environment.profile) mkdirSync(environment.profile, { recursive: true });
    const flags = environment.profile
      ? ['--cpu-prof', '--cpu-prof-dir', environment.profile, '--cpu-prof-name', name]
      : [];
    const command = [join(ROOT, 'dist/cli/main.js'), 'consume', '-f', manifest];
    const args = [...flags, ...command, '--host', '127.0.0.1', '--port', `${port}`];
    const { suspend } = environment.resource.spec;
    const isReady = (health) => health.ready && (suspend || (health.broker?.up && health.embedding?.up));
    return {
      ...(await startConsumer(args, env, port, isReady)),
      profile: environment.profile && join(environment.profile, name),
    };
  },
};

/** The side without the product, which holds up to `prefetch` messages at once. */
export const bareConsumer = (prefetch: number) => ({
  define: defineSingleLayout,
  async start({ brokerUrl, queue, access, provider }) {
    const port = await freePort();
    const settings = { brokerUrl, queue, access, providerUrl: provider.url, prefetch, port };
    const env = { BENCH_SETTINGS: JSON.stringify(settings) };
    return startConsumer(script('baselines/consumer.ts'), env, port, ({ ready }) => ready);
  },
});

async function startConsumer(args: string[], env, port: number, isReady) {
  const url = `http://127.0.0.1:${port}`;
  const child = await startNode(args, env, async () => isReady(await (await fetch(`${url}/readyz`)).json()));
  return {
    ...child,
    url,
    /** The events that it has committed. Asking costs the store nothing. */
    async committed() {
      if (!child.running()) throw child.failure('ended');
      const metrics = await (await fetch(`${url}/metrics`)).text();
      if (/^rag_events_total\{outcome="(?!applied").*\} [1-9]/m.test(metrics))
        throw child.failure('did not apply an event');
      return Number(/^rag_events_total\{outcome="applied"\} (\d+)/m.exec(metrics)?.[1] ?? 0);
    },
    async search(query: string) {
      const response = await fetch(`${url}/v1/search`, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify({ query, mode: 'keyword' }),
      });
      if (!response.ok) throw child.failure(`answered ${await response.text()}`);
      return (await response.json()).hits;
    },
  };
}
