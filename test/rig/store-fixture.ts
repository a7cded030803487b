// Writes test/fixtures/stores/NAME.tar.gz with the built ragctl. Arguments: NAME, and a checkout if it is not this one.
import { execFile, execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createEmbeddedEndpoint } from '../../src/store/client/connect-embedded.js';
import { SHOP } from '../support/shop-manifest.js';
import { API_KEY, startEmbeddingServer } from './embedding-server.js';
import { ROOT } from './system.js';

const [name, checkout = ROOT] = process.argv.slice(2);
const archive = join(ROOT, `test/fixtures/stores/${name}.tar.gz`);
if (!name || existsSync(archive)) throw new Error('give a name that no fixture has');
const [folder, provider] = [mkdtempSync(join(tmpdir(), 'rag-fixture-')), await startEmbeddingServer()];

async function run(expected: number, { embedding = {}, ...changes }, ...args: string[]) {
  const spec = {
    source: { rabbitmq: { routingKeys: ['shop.public.products'] } },
    document: { template: '{{title}}\n\n{{description}}', metadata: ['price'] },
    embedding: { provider: 'mistral', baseUrl: provider.url, model: 'first-8', ...embedding },
    ...changes,
  };
  const resource = { apiVersion: 'rag-operator.dev/v1alpha1', kind: 'RagPipeline', metadata: { name }, spec };
  writeFileSync(join(folder, 'pipeline.json'), JSON.stringify(resource));
  const command = [
    join(checkout, 'dist/cli/main.js'),
    'run',
    '-f',
    'pipeline.json',
    '--store',
    'store',
    ...args,
  ];
  const options = { cwd: folder, env: { MISTRAL_API_KEY: API_KEY } };
  const [status, said] = await new Promise((resolve) =>
    execFile(process.execPath, command, options, (error, _, stderr) => resolve([error?.code ?? 0, stderr])),
  );
  if (status !== expected) throw new Error(`ragctl run exited with ${status}: ${said}`);
}

const toInput = (capture: string) => [
  '--input-format',
  'messages',
  '--input',
  join(ROOT, 'test/fixtures/debezium', capture),
];
if (name.endsWith('-joins')) await run(0, { source: {}, document: SHOP }, ...toInput('joins.jsonl.gz'));
else await run(0, {}, ...toInput('tour-envelope-with-schema.jsonl'));
if (!/-(plain|joins)$/.test(name)) {
  const later = { store: { tombstoneSeconds: 1 }, generations: { keepPreviousSeconds: 31_536_000 } };
  await sleep(1000);
  await run(0, { ...later, embedding: { model: 'second-12' } });
  const embedding = { model: 'third-16', limits: { tokensPerDay: 30 } };
  await run(1, { ...later, embedding, runtime: { batch: { size: 2, inFlight: 1 } } });
}

// From a copy, since the engine goes on writing to a store that it has had open.
cpSync(join(folder, 'store'), join(folder, 'copy'), { recursive: true });
const client = await createEmbeddedEndpoint(join(folder, 'copy'), { create: false }).connect();
writeFileSync(join(folder, 'store.surql'), await client.export());
await client.close();
execFileSync(
  'tar',
  [
    '--create',
    '--gzip',
    '--owner=0',
    '--group=0',
    '--numeric-owner',
    '--file',
    archive,
    'store',
    'store.surql',
    'pipeline.json',
  ],
  { cwd: folder },
);
rmSync(folder, { recursive: true });
process.exit(0);
