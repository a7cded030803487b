import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { expect, onTestFinished, test } from 'vitest';
import { indexed, served } from '../support/search.js';

const LONG = 'A tent for 🏕 two. '.repeat(1500).trim();

async function connect(clientOptions = {}) {
  const runtime = await indexed(
    [
      { id: 1, name: 'Socks', text: 'wool socks', price: 5 },
      { id: 2, text: 'a wool jumper', price: 50, note: 'x'.repeat(5000) },
      { id: 3, text: LONG },
    ],
    {
      description: 'Outdoor gear.',
      metadata: ['price', 'note'],
      labels: { title: '{{name}}', url: 'https://shop.example/{{id}}', types: { price: 'decimal' } },
    },
  );
  const { url } = await served(runtime, { token: 'read' });
  const client = new Client({ name: 'test', version: '1' }, clientOptions);
  await client.connect(
    new StreamableHTTPClientTransport(new URL(`${url}/mcp`), {
      requestInit: { headers: { authorization: 'Bearer read' } },
    }),
  );
  onTestFinished(() => client.close());
  return { client, call: (name: string, input) => client.callTool({ name, arguments: input }) };
}

test.each([[{}], [{ versionNegotiation: { mode: 'auto' } }]])(
  'the official client with %j lists the tools, searches and fetches',
  async (options) => {
    const { client, call } = await connect(options);
    const { tools } = await client.listTools();
    expect(tools).toMatchObject(
      ['search', 'fetch'].map((name) => ({
        name,
        description: expect.stringMatching(/^Outdoor gear\./),
        annotations: { readOnlyHint: true },
      })),
    );
    expect(tools[0].inputSchema.properties.filter.properties.price.properties.lt).toEqual({
      type: 'number',
    });

    const found = await call('search', { query: 'wool', filter: { price: { lt: 10 } } });
    const socks = {
      id: '1',
      title: 'Socks',
      url: 'https://shop.example/1',
      text: 'wool socks',
      metadata: { note: null, price: 5 },
    };
    expect([found.structuredContent, JSON.parse(found.content[0].text)]).toEqual(
      Array(2).fill({ results: [socks] }),
    );
    expect((await call('fetch', { id: '1' })).structuredContent).toEqual(socks);
  },
);

test("output is bounded, and an agent's mistake is explained to it", async () => {
  const { call } = await connect();
  const [jumper] = (await call('search', { query: 'jumper', limit: 1 })).structuredContent.results;
  expect([jumper.title, jumper.metadata]).toEqual(['a wool jumper', { price: 50 }]);
  const first = (await call('fetch', { id: '3' })).structuredContent;
  const second = (await call('fetch', { id: '3', offset: first.nextOffset })).structuredContent;
  expect([first.text.length <= 20_000, first.text + second.text, second.nextOffset]).toEqual([
    true,
    LONG,
    undefined,
  ]);

  for (const [name, input, text] of [
    ['search', { query: 'wool', filter: { colour: 'red' } }, 'which has note, price'],
    ['search', { query: 'wool', limit: 500 }, 'limit'],
    ['fetch', { id: '9' }, 'there is no such document'],
  ])
    expect(await call(name, input)).toMatchObject({
      isError: true,
      content: [{ text: expect.stringContaining(text) }],
    });
});
