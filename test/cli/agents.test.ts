import { join } from 'node:path';
import { Client } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { expect, onTestFinished, test } from 'vitest';
import { buildEvents } from '../rig/chat-server.js';
import { ROOT } from '../rig/system.js';
import { chatModel } from '../support/answers.js';
import { project } from '../support/cli.js';

test('ragctl ask prints an answer with its sources, and ragctl mcp serves the official client', async () => {
  const chat = await chatModel();
  const { folder, write, ragctl } = project({
    answering: chat.answering,
    document: { formats: { body: 'html' } },
  });
  await ragctl('run', [
    '--input',
    write('rows.csv', 'id,body\n1,<h1>Boots</h1><p>They keep feet dry.</p>\n'),
  ]);

  chat.reply = { events: buildEvents('mistral', ['Boots \u001B[2J', 'do [1].']) };
  expect(await ragctl('ask', ['What keeps feet dry?'])).toEqual({
    status: 0,
    stdout: 'Boots \\u001b[2Jdo [1].\n\n[1] 1  Boots They keep feet dry.\n',
    stderr: '',
  });

  const client = new Client({ name: 'test', version: '1' });
  const args = [join(ROOT, 'dist/cli/main.js'), 'mcp', '-f', 'pipeline.yaml', '--store', 'the store #1'];
  await client.connect(new StdioClientTransport({ command: process.execPath, args, cwd: folder }));
  onTestFinished(() => client.close());
  const call = async (name: string, input) =>
    (await client.callTool({ name, arguments: input })).structuredContent;
  expect(await call('search', { query: 'dry' })).toMatchObject({ results: [{ id: '1', title: 'Boots' }] });
  expect(await call('fetch', { id: '1' })).toMatchObject({ text: 'Boots\n\nThey keep feet dry.' });
});
