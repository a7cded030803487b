import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ROOT } from '../../rig/system.js';

/** Each patch is a text that occurs once in the built chunks, and what takes its place. */
export const MUTANTS = {
  'early-ack': [
    ['delivery.ack()', 'undefined'],
    ['deliver(subscription.', 'channel.ack(message), deliver(subscription.'],
  ],
  'no-compare-and-set': [['WHERE revision = $write.expected', '']],
  'no-own-touch': [['isNew ? [createTouch(target)] : []', '[]']],
};

/** A broken copy of the built product, in `root`. */
export function buildMutant(name: string) {
  const root = mkdtempSync(join(tmpdir(), 'rag-mutant-'));
  for (const part of ['dist', 'package.json'])
    cpSync(join(ROOT, part), join(root, part), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(root, 'node_modules'));
  const files = readdirSync(join(root, 'dist/chunks')).map((file) => join(root, 'dist/chunks', file));
  for (const [text, replacement] of MUTANTS[name]) {
    const found = files
      .map((file) => ({ file, parts: readFileSync(file, 'utf8').split(text) }))
      .filter(({ parts }) => parts.length > 1);
    if (found.length !== 1 || found[0].parts.length !== 2)
      throw new Error(`the mutant ${name} needs "${text}" once in dist`);
    writeFileSync(found[0].file, found[0].parts.join(replacement));
  }
  return { root, remove: () => rmSync(root, { recursive: true }) };
}
