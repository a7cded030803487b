import type { Column } from './describe-table.js';

const INTEGERS = ['int2', 'int4', 'int8'];
const TEXTS = ['text', 'varchar'];

/** Why values that PostgreSQL finds equal can differ in the events, if they can. */
export function findUnmatchableReason({ base, kind, list, folded }: Column): string | undefined {
  if (list) return 'is an array; use a link table';
  if (base === 'citext') return 'is citext, whose values PostgreSQL matches in any letter case';
  if (folded) return 'has a nondeterministic collation, under which different texts can be equal';
  return ['json', 'interval', 'other'].includes(kind) || base.startsWith('float')
    ? 'must be an exact number, a text, a UUID, a boolean, an enum, a date, a time or bytea'
    : undefined;
}

/**
 * How SQL must compare two columns to match the rows that the index matches: as they are, or both as text.
 * Undefined if neither does. The padding of char(n) is in the events, so it needs its like.
 */
export function chooseComparison(a: Column, b: Column): 'direct' | 'text' | undefined {
  const both = (bases: string[]): boolean => bases.includes(a.base) && bases.includes(b.base);
  if (a.base === 'bpchar' || b.base === 'bpchar')
    return a.base === b.base && a.modifier === b.modifier && a.modifier > 0 ? 'direct' : undefined;
  if (a.type === b.type || both(TEXTS) || both([...INTEGERS, 'numeric'])) return 'direct';
  const [text, other] = TEXTS.includes(a.base) ? [a, b] : [b, a];
  return TEXTS.includes(text.base) && (other.isEnum || [...INTEGERS, 'uuid'].includes(other.base))
    ? 'text'
    : undefined;
}
