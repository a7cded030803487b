import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseTemplate } from '../../../src/api/template.js';
import { parseJson } from '../../../src/common/json.js';
import { estimatingTokenizer } from '../../../src/embedding/tokenizer.js';
import { chunkText } from '../../../src/indexing/documents/chunk.js';
import { createRenderer } from '../../../src/indexing/documents/render.js';
import { parseFilter } from '../../../src/search/parse-filter.js';
import { InvalidRequest } from '../../../src/search/request.js';
import { buildCondition } from '../../../src/store/filters/build-condition.js';
import { filterJson, guardPrototypes, hostileText, jsonText, runs } from '../../support/fuzz.js';

guardPrototypes();

const name = fc.constantFrom('a', '0', '__proto__', 'constructor', 'length');
const reference = fc.array(name, { minLength: 1, maxLength: 3 }).map((path) => `{{ ${path.join('.')}}}`);
const template = fc
  .array(fc.oneof(reference, hostileText, fc.constantFrom('{', '}', '{{', '}}', '#', '|', '\r\n')), {
    maxLength: 6,
  })
  .map((parts) => parts.join(''));

test('a template is refused, or renders any row as clean text', () => {
  const row = fc.array(fc.tuple(name, jsonText(name).map(parseJson)), { maxLength: 4 });
  const property = fc.property(fc.option(template, { nil: undefined }), row, (template, columns) => {
    try {
      parseTemplate(template ?? '');
    } catch (error) {
      return void expect(error).toBeInstanceOf(SyntaxError);
    }
    const text = createRenderer(template, [])(new Map(columns));
    expect(text).toBe(text.toWellFormed().trim());
    expect(text).not.toMatch(/[\0\r]|native code|\[object |undefined/);
  });
  fc.assert(property, runs(2000));
});

test('a value is never read as a template', () => {
  const property = fc.property(template, (value) => {
    fc.pre(!/[\0\r]/.test(value) && value.trim() !== '');
    expect(createRenderer('<{{a}}>', [])(new Map(Object.entries({ a: value, id: 'x' })))).toBe(`<${value}>`);
  });
  fc.assert(property, runs(500));
});

test('the limit on chunks trips exactly, and moves no cut', () => {
  const piece = fc.oneof(
    hostileText,
    fc.constantFrom('. ', '\n\n', '。', ' '.repeat(9000), 'x'.repeat(90), 'a b '),
  );
  const text = fc.array(piece, { minLength: 20, maxLength: 60 }).map((pieces) => pieces.join(''));
  const property = fc.property(
    text,
    fc.integer({ min: 8, max: 40 }),
    fc.nat(20),
    (text, maxTokens, overlapTokens) => {
      const cut = (most?) =>
        chunkText(text, { version: 1, maxTokens, overlapTokens }, estimatingTokenizer, most);
      const chunks = cut();
      fc.pre(chunks.length > 1);
      expect(cut(chunks.length)).toEqual(chunks);
      expect(() => cut(chunks.length - 1)).toThrow(`more than ${chunks.length - 1} chunks`);
    },
  );
  fc.assert(property, runs(30));
});

/** All that a condition may be made of. */
const VOCABULARY = new RegExp(
  [
    String.raw`filter\.([cwr][0-9a-f]{16}|version|entries)|\$(operand|part)\d+`,
    'type::is_[a-z]+|string::(contains|matches|uppercase)|array::len|time::year',
    String.raw`\b(AND|OR|NOT|IN|IS|NONE|CONTAINS|CONTAINSANY|WHERE|LET|IF|ELSE)\b`,
    String.raw`\b(true|metadata|text|number|time|boolean|2\.\.9999|0|2)\b|''|'overflow'`,
    String.raw`[\s()[\]{}<>=!?,;]`,
  ].join('|'),
  'g',
);

test('a filter is refused, or gives a condition with none of its text', () => {
  const columns = ['price', '__proto__', 'or', '`; THROW 1'];
  const property = fc.property(filterJson(columns), (text) => {
    let filter;
    try {
      filter = parseFilter(parseJson(text), { key: ['id'], metadata: columns, exclude: [] });
    } catch (error) {
      return void expect(error).toBeInstanceOf(InvalidRequest);
    }
    expect(buildCondition(filter, 'document').condition.replace(VOCABULARY, '')).toMatch(/^(false)*$/);
  });
  fc.assert(property, runs(2000));
});
