import type { ColumnType, MarkupFormat } from '../../api/spec/document.js';
import { parseMoment } from '../../common/dates.js';
import { getField, isObject, type Value, type ValueObject, writeJson } from '../../common/json.js';
import { ID_NAME, PROPER_NAME, PROSE_NAME, TITLE_NAME, toWords } from './column-names.js';
import { detectMarkup } from './detect-markup.js';

/** A `name` is that of a person, place or thing. A `label` is one of a few values, and a `scalar` is not text. */
export type ColumnKind = 'title' | 'name' | 'prose' | 'label' | 'scalar' | 'url' | 'id' | 'other';

/** What a sample shows of one column, or of a path into one. */
export interface ColumnProfile {
  name: string;
  nested: boolean;
  kind: ColumnKind;
  format?: MarkupFormat;
  /** The types that all of its text values can be read as, the narrowest first. */
  types: ColumnType[];
  /** Every row has one value that is neither a list nor an object. */
  complete: boolean;
  /** The number of different values, over the number of values. */
  variety: number;
  /** Of its texts, on average. */
  length: number;
}

/** Fewer values cannot show that a column is empty, or that its values repeat. */
const MANY = 20;
const MAX_DEPTH = 3;
const MAX_FIELDS = 50;
const MAX_LIST_ITEMS = 20;
/** Of a text, this much tells its kind. */
const SAMPLED_LENGTH = 1000;

/** Thousands set apart, and a fraction that shows which mark is which. */
const GROUPED = /^-?[1-9]\d{0,2}([., ])\d{3}(\1\d{3}){0,5}(?!\1)[.,]\d+$/;

const TYPE_TESTS: Partial<Record<ColumnType, (text: string) => boolean>> = {
  // A leading zero marks a code, not a number.
  integer: (text) => /^-?(0|[1-9]\d*)$/.test(text),
  decimal: (text) =>
    /^-?((0|[1-9]\d*)([.,]\d+)?|\.\d+|\d\.\d+e[+-]?\d\d?)$/i.test(text) || GROUPED.test(text),
  boolean: (text) => /^(true|false)$/i.test(text),
  date: (text) =>
    (text.length === 10 && parseMoment(text) !== undefined) || /^\d\d?([./])\d\d?\1\d{4}$/.test(text),
  timestamp: (text) => parseMoment(text) !== undefined,
};

const URL = /^(https?:\/\/|www\.)\S+$/i;
/** Other links, and the paths of files. */
const LOCATION =
  /^([a-z][a-z\d]*:\/\/|data:|mailto:)|^\/\S+$|^\S+\.(jpe?g|png|gif|webp|svg|pdf|html?|mp[34])$/i;
/** An e-mail address, or one run of ASCII with a digit in it, such as a UUID, a hash or base64. */
const CODE = /^[^\s@]+@[^\s@]+$|^(?=.*\d)[!-~]+$/;
const CAPITALISED = /^[\p{Lu}\p{Lo}][\p{L}\p{M}]*[\p{Ll}\p{Lo}]/u;

/** The types among these that the value can be read as. Only text has to be read. */
export function narrowTypes(types: ColumnType[], value: Value | undefined): ColumnType[] {
  return typeof value === 'string' ? types.filter((type) => TYPE_TESTS[type]?.(value.trim())) : types;
}

/** The column, followed by the paths into it if it holds objects. */
export function profileColumn(name: string, rows: ValueObject[]): ColumnProfile[] {
  return profileValues(
    [name],
    rows.map((row) => getField(row, name) ?? null),
  );
}

function profileValues(path: string[], all: Value[]): ColumnProfile[] {
  const values = all.filter((value) => value !== null && value !== '');
  const items = values.flatMap((value) => (Array.isArray(value) ? value.slice(0, MAX_LIST_ITEMS) : [value]));
  const texts = items.filter((item) => typeof item === 'string');
  const flat = !values.some((value) => Array.isArray(value) || isObject(value));
  const profile: ColumnProfile = {
    name: path.join('.'),
    nested: path.length > 1,
    kind: 'other',
    format: detectMarkup(values),
    types: flat && texts.length > 0 ? texts.reduce(narrowTypes, Object.keys(TYPE_TESTS) as ColumnType[]) : [],
    complete: flat && values.length === all.length,
    variety: new Set(items.map(writeJson)).size / (items.length || 1),
    length: texts.reduce((sum, text) => sum + text.length, 0) / (texts.length || 1),
  };
  const words = toWords(profile.name);
  if (values.length === 0 && all.length >= MANY) return [profile];
  if (profile.format) return [{ ...profile, kind: TITLE_NAME.test(words) ? 'title' : 'prose' }];

  const objects = items.filter(isObject);
  if (objects.length > 0) {
    const fields = path.length < MAX_DEPTH ? [...new Set(objects.flatMap(Object.keys))] : [];
    // An object with very many names is a map, whose names are data.
    const inner = (fields.length > MAX_FIELDS ? [] : fields).filter((field) => !field.includes('.'));
    return [
      profile,
      ...inner.flatMap((field) =>
        profileValues(
          [...path, field],
          objects.map((one) => getField(one, field) ?? null),
        ),
      ),
    ];
  }
  // A title such as 1812 may be written as a number.
  const scalar = profile.types.length > 0 || texts.length < items.length / 2;
  // A list of numbers is a vector or a position.
  if (scalar && !flat) return [profile];
  if (scalar)
    return [
      {
        ...profile,
        kind: ID_NAME.test(words) && profile.variety > 0.9 && items.length >= MANY ? 'id' : 'scalar',
      },
    ];
  const starts = texts.map((text) => text.slice(0, SAMPLED_LENGTH).trim());
  return [{ ...profile, kind: classifyText(words, starts, profile) }];
}

function classifyText(words: string, texts: string[], { variety, length }: ColumnProfile): ColumnKind {
  const mostly = (test: (text: string) => boolean): boolean => texts.filter(test).length > texts.length * 0.7;
  if (mostly((text) => URL.test(text))) return 'url';
  if (mostly((text) => LOCATION.test(text))) return 'other';
  if (TITLE_NAME.test(words)) return 'title';
  if (PROSE_NAME.test(words)) return 'prose';

  const unspaced = mostly((text) => CODE.test(text));
  if (ID_NAME.test(words) || unspaced) return variety > 0.9 || length > 40 ? 'id' : 'label';
  if (texts.length >= MANY && new Set(texts).size === 1) return 'label';
  if (PROPER_NAME.test(words)) return 'name';
  // Figures with units, telephone numbers and dates in forms that no type reads.
  if (mostly((text) => /\d/.test(text) && !/\p{L}{4}|\p{Lo}{2}/u.test(text)))
    return variety > 0.5 ? 'other' : 'label';
  const wordCount = texts.reduce((sum, text) => sum + text.split(/\s+/).length, 0) / (texts.length || 1);
  if (length > 60 || (wordCount > 3 && variety > 0.1)) return 'prose';
  const many =
    texts.length >= MANY ? variety > 0.5 || variety * texts.length > 50 : variety === 1 && texts.length > 1;
  if (!many) return 'label';
  if (wordCount > 1.5 || mostly((text) => CAPITALISED.test(text))) return 'name';
  return variety > 0.9 && texts.length >= MANY ? 'id' : 'label';
}
