import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT } from '../../rig/system.js';

/** Each patch is a file of dist, a text that occurs once in it, and what takes its place. */
export const MUTANTS = {
  'early-ack': [
    ['runtime/queue/consumer-session.js', 'delivery.ack()', 'undefined'],
    ['broker/subscription.js', 'deliver(subscription.', 'channel.ack(message), deliver(subscription.'],
  ],
  'no-compare-and-set': [['store/documents/commit-documents.js', 'WHERE revision = $write.expected', '']],
};

/** A broken copy of the built product, in `root`. */
export function buildMutant(name: string) {
  const patched = MUTANTS[name].map(([file, text, replacement]) => {
    const parts = readFileSync(join(ROOT, 'dist', file), 'utf8').split(text);
    if (parts.length !== 2) throw new Error(`the mutant ${name} needs "${text}" once in dist/${file}`);
    return [file, parts.join(replacement)];
  });
  const root = mkdtempSync(join(tmpdir(), 'rag-mutant-'));
  for (const part of ['dist', 'package.json'])
    cpSync(join(ROOT, part), join(root, part), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(root, 'node_modules'));
  for (const [file, code] of patched) writeFileSync(join(root, 'dist', file), code);
  return { root, remove: () => rmSync(root, { recursive: true }) };
}
