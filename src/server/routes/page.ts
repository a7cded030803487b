import { readFile } from 'node:fs/promises';
import { Hono } from 'hono';
import { PACKAGE_FOLDER } from '../../common/version.js';

const FILES = {
  '/': ['index.html', 'text/html'],
  '/page.js': ['page.js', 'text/javascript'],
  '/page.css': ['page.css', 'text/css'],
} as const;

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "connect-src 'self'",
  'img-src data:',
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join('; ');

/** The page, as built from `src/server/page`. It holds no data, so it needs no token. */
export const pageRoutes = new Hono();

for (const [path, [file, type]] of Object.entries(FILES))
  pageRoutes.get(path, async (c) =>
    c.body(await readFile(new URL(`dist/server/page/${file}`, PACKAGE_FOLDER), 'utf8'), 200, {
      'content-type': `${type}; charset=utf-8`,
      'content-security-policy': POLICY,
    }),
  );
