import { readFile } from 'node:fs/promises';
import type { Routes } from '../../common/http/errors.js';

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
export function pageRoutes(): Routes {
  const routes: Routes = {};
  for (const [path, [file, type]] of Object.entries(FILES)) {
    routes[path] = {
      GET: async () => ({
        status: 200,
        headers: { 'content-type': `${type}; charset=utf-8`, 'content-security-policy': POLICY },
        body: await readFile(new URL(`../../../dist/server/page/${file}`, import.meta.url), 'utf8'),
      }),
    };
  }
  return routes;
}
