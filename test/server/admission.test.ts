import { get } from 'node:http';
import { expect, test, vi } from 'vitest';
import { retryWhileBusy } from '../../src/cli/client/pod-responses.js';
import { LANES } from '../../src/server/concurrency-limits.js';
import { until } from '../rig/system.js';
import { editable } from '../support/generations.js';
import { indexed, served } from '../support/search.js';

const ROWS = [{ id: 1, text: 'boots' }];
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, opened };
}

/** Holds each call of a method that `chosen` picks, until the gate opens. */
function hold(object, method, chosen: (...call) => boolean = () => true) {
  const { open, opened } = gate();
  const original = object[method].bind(object);
  const held = [];
  vi.spyOn(object, method).mockImplementation(async (...call) => {
    if (chosen(...call)) await (held.push(call), opened);
    return original(...call);
  });
  return { open, held };
}

const inFlight = async ({ metrics }, lane) =>
  (await metrics.requestsInFlight.get()).values.find(({ labels }) => labels.lane === lane).value;

test('costly searches past their lane get 429, while probes and usual searches are answered', async () => {
  const runtime = await indexed(ROWS);
  const { url, post } = await served(runtime);
  const { open, held } = hold(runtime.searcher, 'search', ({ limit }) => limit > 100);
  const { capacity, queue } = LANES.costlySearch;
  const body = JSON.stringify({ query: 'boots', limit: 200 });
  const flood = times(capacity + queue + 1, () => fetch(`${url}/v1/search`, { method: 'POST', body }));

  const refused = await Promise.race(flood);
  expect([refused.status, refused.headers.get('retry-after'), await refused.json(), held.length]).toEqual([
    429,
    '2',
    { error: expect.stringContaining('too many costly searches') },
    capacity,
  ]);
  expect((await post({ query: 'boots' })).hits).toHaveLength(1);
  expect((await fetch(`${url}/healthz`)).status).toBe(200);
  expect(await (await fetch(`${url}/metrics`)).text()).toContain(
    'rag_http_requests_refused_total{lane="costlySearch"} 1',
  );

  open();
  expect((await Promise.all(flood)).filter(({ ok }) => ok)).toHaveLength(capacity + queue);
  await until('an empty lane', async () => (await inFlight(runtime, 'costlySearch')) === 0);
});

test('a client that goes keeps its place until its work has stopped', async () => {
  const runtime = await indexed(ROWS);
  const { url, post } = await served(runtime);
  const { open, held } = hold(runtime.searcher, 'search', ({ exact }) => exact);
  const going = new AbortController();
  const request = { method: 'POST', body: '{"query": "boots", "exact": true}', signal: going.signal };
  const calls = times(4, () => fetch(`${url}/v1/search`, request).catch(() => undefined));
  await until('two searches', () => held.length === 2);
  going.abort();
  await Promise.all(calls);
  await until('the pod to notice', () => held.every(([, { signal }]) => signal.aborted));
  await post({ query: 'boots' });
  expect(await inFlight(runtime, 'exactSearch')).toBe(2);
  open();
  await until('an empty lane', async () => (await inFlight(runtime, 'exactSearch')) === 0);
  expect(runtime.log.lines).toEqual([]);
  expect(await runtime.metrics.registry.metrics()).toContain(
    'rag_searches_total{mode="hybrid",outcome="failed"} 0',
  );
});

test('writes that wait are limited by their bytes, and starve no search or small write', async () => {
  const runtime = await indexed(ROWS);
  const { open, opened } = gate();
  const sender = vi.fn(async ([{ body }]) => (body.length > 1000 && (await opened), []));
  const { call, post } = await served(runtime, { sender });
  const large = times(4, (id) =>
    call('PUT', `/v1/documents/${id}?wait=true`, { text: 'x'.repeat(5_000_000) }),
  );
  await until('two writes', () => sender.mock.calls.length === 2);
  expect((await post({ query: 'boots' })).code).toBe(200);
  expect((await call('PUT', '/v1/documents/9', { text: 'a' })).code).toBe(202);
  expect([sender.mock.calls.length, await inFlight(runtime, 'largeWrite')]).toEqual([3, 2]);
  open();
  expect((await Promise.all(large)).map(({ code }) => code)).toEqual([202, 202, 202, 202]);
});

test('exports that are not read hold up no search, and leave their lane with their clients', async () => {
  const runtime = await indexed(times(30, (id) => ({ id, text: 'boots', blob: 'x'.repeat(600_000) })));
  const { url, post } = await served(runtime);
  const exports = await Promise.all(
    times(2, () => new Promise((resolve) => get(`${url}/v1/export`, resolve))),
  );
  expect((await post({ query: 'boots', columns: true })).hits).toHaveLength(10);
  expect(await inFlight(runtime, 'export')).toBe(2);
  for (const response of exports) response.destroy();
  await until('an empty lane', async () => (await inFlight(runtime, 'export')) === 0);
});

test('ragctl waits as long as a busy pod asks, and gives up in the end', async () => {
  const answer = (statusCode) => ({ statusCode, headers: { 'retry-after': '1' }, destroy() {} });
  const send = vi.fn().mockResolvedValueOnce(answer(429)).mockResolvedValueOnce(answer(200));
  expect((await retryWhileBusy(send)).statusCode).toBe(200);
  expect((await retryWhileBusy(async () => answer(429), 500)).statusCode).toBe(429);
});

test('those who ask for one plan share it, others take turns, and the rest get 429', async () => {
  const { first, pipelineWith } = await editable(5);
  const { call } = await served(first);
  const { open, held } = hold(first, 'summary');
  const plan = (maxTokens) =>
    call('POST', '/v1/plan', { spec: pipelineWith({ chunking: { maxTokens } }).spec });
  const plans = [20, 20, 20, 30].map(plan);
  await until('a full lane', async () => held.length > 0 && (await inFlight(first, 'plan')) === 4);
  expect([(await plan(40)).code, held.length]).toEqual([429, 1]);
  open();
  expect((await Promise.all(plans)).map(({ action }) => action)).toEqual(Array(4).fill('build'));
  expect(held).toHaveLength(2);
});

test('a plan that runs out of time scales up from what it has read, also within a long text', async () => {
  const text = (id) => times(4000, (n) => `Sentence ${n} of row ${id} is here.`).join(' ');
  const runtime = await indexed(
    times(3, (id) => ({ id, text: text(id) })),
    { embedding: { provider: 'none' } },
  );
  const spec = { ...runtime.pipeline.spec, chunking: { maxTokens: 100 } };
  const whole = await runtime.planEdit(spec, { sample: 100, loadModel: false });
  const hasty = await runtime.planEdit(spec, { sample: 100, loadModel: false, seconds: 0 });
  expect([whole.sampled, hasty.sampled]).toEqual([undefined, 1]);
  expect(hasty.work[0].chunks / whole.work[0].chunks).toBeCloseTo(1, 0);
});

test('a plan asks for no model by a name from its request', async () => {
  const runtime = await indexed([], { embedding: { provider: 'local' } });
  const { call } = await served(runtime);
  const get = vi.spyOn(runtime.embedders, 'get').mockResolvedValue(undefined);
  const edits = [
    { apiKeySecretRef: { name: 'new', key: 'a' } },
    { documentPrefix: 'p: ' },
    { model: 'some/other' },
  ];
  for (const edit of edits) {
    const spec = {
      ...runtime.pipeline.spec,
      chunking: { maxTokens: 99 },
      embedding: { provider: 'local', ...edit },
    };
    expect(await call('POST', '/v1/plan', { spec })).toMatchObject({ code: 200 });
  }
  const { embedding } = (await runtime.state()).serving.recipe;
  expect(get.mock.calls).toEqual([[embedding], [embedding]]);
});
