import { toComparable } from '../../common/filters/comparable-values.js';
import type { ColumnTest, Filter, Operand } from '../../common/filters/operators.js';
import { type ConditionWriter, or } from './condition-writer.js';
import { OVERFLOW_ENTRY, toIndexEntry } from './encode-metadata.js';
import { toKeyRanges, toOperandKey } from './index-key-ranges.js';

/** Look-ups in indexes, which between them find every document that passes. They are written only if they are used. */
interface Union {
  lookups: (() => string)[];
  /** A guess at how much it finds, to choose among unions by. */
  breadth: number;
}

/** In one condition. A filter that needs more is answered with fewer indexes, or none. */
const MAX_LOOKUPS = 2100;
const RANGE_BREADTH = 1e4;

/**
 * Conditions that every passing document meets, in the one form that the server answers from its indexes:
 * each is a flat OR of tests of one index.
 */
export function writeIndexLookups(filter: Filter, writer: ConditionWriter): string[] {
  const always = [`filter.entries CONTAINS '${OVERFLOW_ENTRY}'`, 'filter.version IS NONE'];
  let left = MAX_LOOKUPS;
  return planUnions(filter, writer)
    .filter(({ lookups }) => (left -= lookups.length) >= 0)
    .map(({ lookups }) => or([...lookups.map((write) => write()), ...always]));
}

/** The narrowest first. */
function planUnions(filter: Filter, writer: ConditionWriter): Union[] {
  if (filter.kind === 'not' || filter.kind === 'icontains') return [];
  if (filter.kind !== 'and' && filter.kind !== 'or') return [planTestUnion(filter, writer)];
  const parts = filter.parts.map((part) => planUnions(part, writer));
  if (filter.kind === 'and') return parts.flat().sort((a, b) => a.breadth - b.breadth);
  if (parts.length === 1) return parts.flat();
  const best = parts.flatMap((unions) => unions.slice(0, 1));
  if (best.length < parts.length) return [];
  const breadth = best.reduce((sum, union) => sum + union.breadth, 0);
  return [{ lookups: best.flatMap(({ lookups }) => lookups), breadth }];
}

function planTestUnion(test: Exclude<ColumnTest, { kind: 'icontains' }>, writer: ConditionWriter): Union {
  const { column } = test;
  const { key } = writer.fields(column);
  const byKey = (operand: Operand) => () => `${key} = ${writer.bind(toOperandKey(operand))}`;
  const byEntry = (operand?: Operand | null) => () =>
    `filter.entries CONTAINS ${writer.bind(toIndexEntry(column, operand === undefined ? undefined : toComparable(operand)))}`;
  switch (test.kind) {
    case 'null':
      return { lookups: [byEntry(null)], breadth: RANGE_BREADTH };
    case 'in':
      return {
        lookups: test.operands.flatMap((operand) => [byKey(operand), byEntry(operand)]),
        breadth: test.operands.length,
      };
    case 'range': {
      const ranges = toKeyRanges(test.bounds).map((range) => () => writer.writeInRange(column, range));
      return { lookups: [...ranges, byEntry()], breadth: RANGE_BREADTH };
    }
    case 'contains':
      if (typeof test.operand !== 'string') return { lookups: [byEntry(test.operand)], breadth: 1 };
      // Any single value may have it as a part. A column of lists has none.
      return {
        lookups: [byEntry(test.operand), () => writer.writeInRange(column, { from: false })],
        breadth: 2 * RANGE_BREADTH,
      };
  }
}
