import type { ColumnType, DocumentSpec } from '../api/spec/document.js';
import { parseMoment } from '../common/dates.js';
import { getField, isNumber, isObject, type Value, type ValueObject, writeJson } from '../common/json.js';

/** What a sample shows of one column. */
interface ColumnProfile {
  name: string;
  /** The type that all of its text values can be read as, if there is one. */
  inferredType?: ColumnType;
  kind: 'prose' | 'label' | 'scalar' | 'other';
  unique: boolean;
  length: number;
}

const PROSE_NAMES =
  /(^|[_ -])(title|name|subject|heading|summary|description|body|text|content|question|answer|notes?|comment)s?$/i;
const SECRET_NAMES = /passw(or)?d|secret|(^|_)(token|salt|ssn|api_?key)($|_)/i;
const MAX_METADATA = 8;

const TYPE_TESTS: [ColumnType, (text: string) => boolean][] = [
  // A leading zero marks a code, not a number.
  ['integer', (text) => /^-?(0|[1-9]\d*)$/.test(text)],
  ['decimal', (text) => /^-?(0|[1-9]\d*)([.,]\d+)?$/.test(text)],
  ['boolean', (text) => /^(true|false)$/i.test(text)],
  [
    'date',
    (text) =>
      (text.length === 10 && parseMoment(text) !== undefined) || /^\d\d?([./])\d\d?\1\d{4}$/.test(text),
  ],
  ['timestamp', (text) => parseMoment(text) !== undefined],
];

export function profileColumn(name: string, rows: ValueObject[]): ColumnProfile {
  const values = rows.map((row): Value => getField(row, name) ?? null).filter((value) => value !== null);
  const texts = values.filter((value) => typeof value === 'string');
  const unique =
    new Set(values.map(writeJson)).size === rows.length &&
    !values.some((value) => Array.isArray(value) || isObject(value));
  const mean = (measure: (text: string) => number): number =>
    texts.reduce((sum, text) => sum + measure(text), 0) / (texts.length || 1);
  const [inferredType] =
    (texts.length > 0 && TYPE_TESTS.find(([, test]) => texts.every((text) => test(text.trim())))) || [];
  const common = { name, inferredType, unique, length: mean((text) => text.length) };

  if (inferredType || values.some((value) => isNumber(value) || typeof value === 'boolean'))
    return { ...common, kind: 'scalar' };
  if (values.some(isObject)) return { ...common, kind: 'other' };
  const prose =
    PROSE_NAMES.test(name) || common.length > 60 || mean((text) => text.split(/\s+/, 1000).length) > 3;
  return { ...common, kind: prose ? 'prose' : unique && rows.length > 1 ? 'other' : 'label' };
}

/** The first column that is unique in the sample, preferring one that is named like a key. */
export function guessKey(profiles: ColumnProfile[]): string[] | undefined {
  const unique = profiles.filter((profile) => profile.unique && profile.length <= 200);
  const [best] = [/^_?id$/i, /(id|key|sku|code|slug|isbn|number)$/i, /./].flatMap((pattern) =>
    unique.filter(({ name }) => pattern.test(name)),
  );
  return best && [best.name];
}

/** A first `spec.document`: prose goes into the template, and short values into the metadata. */
export function suggestDocument(profiles: ColumnProfile[], key: string[]): Partial<DocumentSpec> {
  const exclude = profiles
    .map(({ name }) => name)
    .filter((name) => SECRET_NAMES.test(name) && !key.includes(name));
  const usable = profiles.filter(({ name }) => !exclude.includes(name) && name.length <= 256);
  const others = usable.filter(({ name }) => !key.includes(name));
  const prose = usable
    .filter(({ name, kind }) => kind === 'prose' && !/[{}|]|^[#/>!.\s]|\s$/.test(name))
    .sort((a, b) => a.length - b.length);
  const metadata = others.filter(({ kind }) => kind === 'scalar' || kind === 'label').slice(0, MAX_METADATA);
  const types = others.flatMap(({ name, inferredType }) =>
    inferredType ? [[name, inferredType] as const] : [],
  );
  return {
    key,
    ...(prose.length > 0 && { template: prose.map(({ name }) => `{{${name}}}`).join('\n\n') }),
    ...(metadata.length > 0 && { metadata: metadata.map(({ name }) => name) }),
    ...(types.length > 0 && { types: Object.fromEntries(types) }),
    ...(exclude.length > 0 && { exclude }),
  };
}
