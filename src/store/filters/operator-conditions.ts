import { toComparable, toSortableText } from '../../common/filters/comparable-values.js';
import {
  type Bound,
  classifyOperand,
  type ColumnTest,
  type Filter,
  type Operand,
  toCaselessText,
} from '../../common/filters/operators.js';
import { and, type ConditionWriter, or, writeFilter } from './condition-writer.js';

const SIGNS = { lt: '<', lte: '<=', gt: '>', gte: '>=' };

/** `matchesFilter` in SurrealQL, for a document that has its comparables. */
export function writeExactCondition(filter: Filter, writer: ConditionWriter): string {
  return writeFilter(filter, (test) => writeTest(test, writer));
}

function writeTest(test: ColumnTest, writer: ConditionWriter): string {
  const { comparables, whole } = writer.fields(test.column);
  const some = (condition: string): string => `(array::len(${comparables}[WHERE ${condition}] ?? []) > 0)`;
  switch (test.kind) {
    case 'null':
      return writer.writeIsNull(test.column);
    case 'in':
      return some(writeEqualsAny(test.operands, writer));
    case 'range':
      return some(and(test.bounds.map((bound) => writeBound(bound, writer))));
    case 'contains': {
      const { operand } = test;
      const isList = `type::is_array(${whole})`;
      const inList = and([isList, some(writeEqualsAny([operand], writer))]);
      if (typeof operand !== 'string') return inList;
      const hasPart = some(
        `string::contains(text ?? '', ${writer.bind(toSortableText(operand))}) AND text != NONE`,
      );
      return or([inList, and([`!${isList}`, hasPart])]);
    }
    case 'icontains':
      return some(
        `string::contains(string::uppercase(text ?? ''), ${writer.bind(toCaselessText(test.operand))}) AND text != NONE`,
      );
  }
}

function writeEqualsAny(operands: Operand[], writer: ConditionWriter): string {
  const wanted = new Map<string, unknown[]>();
  const want = (subject: string, value: unknown): void => {
    if (value === undefined) return;
    const values = wanted.get(subject) ?? [];
    values.push(value);
    wanted.set(subject, values);
  };
  for (const operand of operands.map(toComparable)) {
    if (classifyOperand(operand) === 'time') want('time', operand.time);
    else {
      // What a text parses as counts only against a value that is not a text.
      const guard = operand.text === undefined ? '' : 'text = NONE AND ';
      want('text', operand.text);
      want(`${guard}number`, operand.number);
      want(`${guard}boolean`, operand.boolean);
    }
  }
  return or([...wanted].map(([subject, values]) => `(${subject} IN ${writer.bind(values)})`));
}

function writeBound({ comparison, operand }: Bound, writer: ConditionWriter): string {
  const bound = toComparable(operand);
  const kind = classifyOperand(bound);
  // NONE sorts first, so without its own test a missing price would be below 100.
  const compare = (subject: string, value: unknown): string =>
    `(${subject} != NONE AND ${subject} ${SIGNS[comparison]} ${writer.bind(value)})`;
  if (kind !== 'nonFinite') return compare(kind, bound[kind]);
  const ordinal = '(number ?? time)';
  return or([compare(ordinal, bound.number), and([`${ordinal} = NONE`, compare('text', bound.text)])]);
}
