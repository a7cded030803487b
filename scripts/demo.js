// `npm start`: indexes the example catalogue, asks it questions, changes it and asks again, all through ragctl.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { parseDocument } from 'yaml';
import { DEFAULT_MODELS } from '../dist/api/spec/embedding.js';
import { terminalLogger } from '../dist/cli/output/terminal.js';
import { LocalModels } from '../dist/embedding/providers/local/model-cache.js';

const inCheckout = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const example = (name) => inCheckout(`examples/catalogue/${name}`);
const { values: options } = parseArgs({
  options: { serve: { type: 'boolean' }, port: { type: 'string', default: '8080' } },
});

const folder = mkdtempSync(join(tmpdir(), 'rag-demo-'));
const manifest = join(folder, 'pipeline.yaml');
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));

let running;
for (const signal of ['SIGINT', 'SIGTERM'])
  process.on(signal, () => (running ? running.kill(signal) : process.exit(1)));

async function ragctl(command, ...args) {
  const target = ['-f', manifest, '--store', join(folder, 'store')];
  running = spawn(process.execPath, [inCheckout('dist/cli/main.js'), command, ...target, ...args], {
    stdio: 'inherit',
  });
  const [status] = await once(running, 'exit');
  if (status !== 0) process.exit(status ?? 1);
}

async function ask(question, filter) {
  console.log(`\n? ${question}${filter ? `  ${filter}` : ''}`);
  await ragctl('search', question, '--limit', '2', ...(filter ? ['--filter', filter] : []));
}

async function chooseProvider() {
  if (process.env.MISTRAL_API_KEY?.trim())
    return ['mistral', 'Embedding with Mistral, since MISTRAL_API_KEY is set.'];
  try {
    await new LocalModels(process.env, terminalLogger).provide({ model: DEFAULT_MODELS.local }).tokenizer();
    return [
      'local',
      `Embedding with the local model ${DEFAULT_MODELS.local}. Set MISTRAL_API_KEY to use Mistral.`,
    ];
  } catch (error) {
    return ['none', `MISTRAL_API_KEY is not set, and ${error.message}.\nRunning on keywords alone.`];
  }
}

const [provider, choice] = await chooseProvider();
console.log(`\n${choice}`);
const resource = parseDocument(readFileSync(example('joined.yaml'), 'utf8'));
resource.setIn(['spec', 'embedding', 'provider'], provider);
writeFileSync(manifest, String(resource));

console.log('\n# Indexing the products of examples/catalogue, joined with their brands and reviews');
await ragctl('run', '--input', ...['products.csv', 'brands.csv', 'reviews.csv'].map(example));
const renamed = 'What does Kestrel make?';
const changing = 'How can I charge my phone in a power cut?';
await ask('What keeps my feet dry on a hike?');
await ask('waterproof boots', '{"price": {"lt": 100}, "category": "footwear"}');
await ask('RX-40');
await ask(changing);
await ask(renamed);

console.log('\n# Applying examples/catalogue/changes: a new text, a new price, a delete and a new row,');
console.log('# and one row of brands.csv, which renames Fjordline to Kestrel');
await ragctl('run', '--input', example('changes/products.jsonl'), example('changes/brands.csv'));
await ask(changing);
await ask(renamed);

if (options.serve) {
  console.log(
    `\n# Try: curl -s localhost:${options.port}/v1/search -d '{"query": "a present for a toddler", "limit": 3}'`,
  );
  await ragctl('run', '--serve', '--port', options.port);
}
