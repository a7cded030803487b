import { createHash } from 'node:crypto';

/** 128 bits of SHA-256, in hex. Stored records are named by it, so it never changes. */
export function digest(...parts: (string | Uint8Array)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part);
  return hash.digest('hex').slice(0, 32);
}
