import { expect, test } from 'vitest';
import { chooseProxy } from '../../src/common/proxy.js';

const proxies = { HTTPS_PROXY: 'http://secure.example:3128', http_proxy: 'plain.example:8080' };
const choose = (url, env = {}) => chooseProxy(new URL(url), { ...proxies, ...env })?.host;

test('each scheme has its own variable, in either case', () => {
  expect(choose('https://api.example')).toBe('secure.example:3128');
  expect(choose('wss://api.example')).toBe('secure.example:3128');
  expect(choose('http://api.example')).toBe('plain.example:8080');
  expect(choose('https://api.example', { HTTPS_PROXY: ' ' })).toBeUndefined();
});

test.each([
  ['https://localhost:8443', '', true],
  ['http://127.0.0.1:11434', '', true],
  ['http://[::1]', '', true],
  ['http://tei.models.svc', '', true],
  ['http://tei.models.svc.cluster.local.', '', true],
  ['https://api.example', '*', true],
  ['https://api.example', 'other, API.example', true],
  ['https://eu.api.example', 'api.example', true],
  ['https://eu.api.example', '.api.example', true],
  ['https://eu.api.example', '*.api.example', true],
  ['https://myapi.example', 'api.example', false],
  ['https://api.example', 'api.example:443', true],
  ['https://api.example:8443', 'api.example:443', false],
  ['https://10.96.0.1', '10.96.0.0/12', true],
  ['https://10.112.0.1', '10.96.0.0/12', false],
  ['https://10.96.0.1', '0.1,10.96.0.0/99,,.', false],
  ['https://10.96.0.1:6443', '10.96.0.1:6443', true],
  ['https://[fd00::1]', 'fd00::/8', true],
  ['https://[fd00::1]', 'fd00:0::1', true],
  ['https://[fd00::1]', '[fd00::1]:443', true],
])('%s with NO_PROXY=%s is direct: %s', (url, NO_PROXY, direct) => {
  expect(choose(url, { NO_PROXY }) === undefined).toBe(direct);
});

test('a variable that is no HTTP proxy is named, and its password is not', () => {
  expect(() => choose('https://api.example', { HTTPS_PROXY: 'socks5://me:secret@proxy.example' })).toThrow(
    /^HTTPS_PROXY must be the address of an HTTP proxy, like http:\/\/proxy.example:3128$/,
  );
});
