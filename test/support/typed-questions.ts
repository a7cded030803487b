import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { ROOT } from '../rig/system.js';

const FOLDER = join(ROOT, 'test/fixtures/typed-questions');

export const TYPED_QUESTIONS = readdirSync(FOLDER)
  .filter((name) => name.endsWith('.yaml'))
  .map((name) => {
    const { spec, rows, questions } = parse(readFileSync(join(FOLDER, name), 'utf8'));
    return {
      name,
      spec: { ...spec, document: { template: '{{title}}\n\n{{body}}' } },
      rows: Object.entries(rows).map(([id, [title, body]]) => ({ id, title, body })),
      questions: questions.map(([kind, text, first]) => ({
        kind,
        text,
        first,
        operators: kind === 'operators',
      })),
    };
  });
