import { toComparable } from '../../common/filters/comparable-values.js';
import {
  classifyOperand,
  type ColumnTest,
  type Filter,
  type Operand,
} from '../../common/filters/operators.js';
import { and, type ConditionWriter, or, writeFilter } from './condition-writer.js';
import { toIndexKey } from './encode-metadata.js';
import { toKeyRanges, toOperandKey } from './index-key-ranges.js';

// Both are looked for in the JSON of all of a document's metadata.
const NESTED_LIST = String.raw`[\[,]\[`;
const ROUNDED_NUMBER = String.raw`[0-9.]{16}|[0-9.][eE][+-]?[0-9]`;

/**
 * Holds for each document without comparables that passes, and for some that do not: its keys cannot tell "007" in a list
 * from "7", for one. It only spares the work of post-filtering every such document.
 */
export function writeLegacyCondition(filter: Filter, writer: ConditionWriter): string {
  return writeFilter(filter, (test, negated) => (negated ? writeMustMatch : writeMayMatch)(test, writer));
}

function writeMayMatch(test: ColumnTest, writer: ConditionWriter): string {
  const { column } = test;
  const { key, whole } = writer.fields(column);
  const isList = `type::is_array(${whole})`;
  switch (test.kind) {
    case 'null':
      return writer.writeIsNull(column);
    case 'in':
      return writeMayContain(column, test.operands, writer);
    case 'range': {
      const ranges = toKeyRanges(test.bounds).map((range) => writer.writeInRange(column, range));
      const asText = test.bounds.every(({ operand }) => classifyOperand(toComparable(operand)) === 'text');
      // An infinity has a text's key.
      return or([...ranges, isList, writeIsFarTime(key), ...(asText ? [] : [`type::is_string(${key})`])]);
    }
    case 'contains': {
      const inList = writeMayContain(column, [test.operand], writer);
      if (typeof test.operand !== 'string') return inList;
      const [text, part] = [`(${whole} ?? ${key})`, writer.bind(test.operand.toWellFormed())];
      return or([inList, `(type::is_string(${text}) AND string::contains(${text}, ${part}))`]);
    }
    case 'icontains':
      return 'true';
  }
}

function writeMayContain(column: string, operands: Operand[], writer: ConditionWriter): string {
  const { key, whole } = writer.fields(column);
  const isList = `type::is_array(${whole})`;
  const hasTime = operands.some((operand) => classifyOperand(toComparable(operand)) === 'time');
  return or([
    writeHasKey(column, operands.map(toOperandKey), writer),
    and([isList, writeMetadataMatches(NESTED_LIST, writer)]),
    // A time whose year has six digits has a text's key.
    ...(hasTime ? [isList, `type::is_string(${key})`, writeIsFarTime(key)] : []),
  ]);
}

function writeMustMatch(test: ColumnTest, writer: ConditionWriter): string {
  const { column } = test;
  if (test.kind === 'null') return writer.writeIsNull(column);
  if (test.kind === 'range' || test.kind === 'icontains') return 'false';
  const operands = test.kind === 'in' ? test.operands : [test.operand];
  const { whole } = writer.fields(column);
  const numbers = operands.filter((operand) => typeof operand === 'number' && Math.abs(operand) < 2 ** 53);
  const texts = operands.filter((operand) => typeof operand === 'string' && !operand.includes('\uFFFD'));
  const has = or([
    writeHasKey(column, operands.filter(hasOwnKey).map(toIndexKey), writer),
    and([
      writeHasKey(column, numbers.map(toIndexKey), writer),
      `!${writeMetadataMatches(ROUNDED_NUMBER, writer)}`,
    ]),
    `${whole} IN ${writer.bind(texts.filter((text) => String(text).isWellFormed()))}`,
  ]);
  return test.kind === 'in' ? has : and([`type::is_array(${whole})`, has]);
}

/** Whether only values that equal it have its key. An object's key is its JSON, and a lone surrogate's is U+FFFD. */
function hasOwnKey(operand: Operand): boolean {
  if (typeof operand !== 'string') return typeof operand === 'boolean';
  const { number, boolean } = toComparable(operand);
  return (number ?? boolean) === undefined && operand.isWellFormed() && !/^[[{]|\uFFFD/.test(operand);
}

function writeHasKey(column: string, keys: unknown[], writer: ConditionWriter): string {
  if (keys.length === 0) return 'false';
  const [{ key, whole }, bound] = [writer.fields(column), writer.bind(keys)];
  return `(${key} IN ${bound} OR (type::is_array(${whole}) AND ${whole} CONTAINSANY ${bound}))`;
}

/** The first and last days are outside every range of keys. */
function writeIsFarTime(key: string): string {
  return `(type::is_datetime(${key}) AND time::year(${key}) NOT IN 2..9999)`;
}

function writeMetadataMatches(pattern: string, writer: ConditionWriter): string {
  return `string::matches(${writer.document}metadata ?? '', ${writer.bind(pattern)})`;
}
