import { distance } from 'fastest-levenshtein';

/** The same for names that differ only in letter case and separators. */
export const normalizeName = (name: string): string => name.toLowerCase().replace(/[\s_-]+/g, '');
const extractDigits = (name: string): string => name.replace(/\D+/g, '');

/**
 * The candidate that differs from `name` only by a typo: in letter case, in separators, by two
 * letters swapped, or by one letter. Names that are numbered or short differ by one letter on purpose.
 */
export function findMistypedName(name: string, candidates: string[]): string | undefined {
  const wanted = normalizeName(name);
  return candidates.toSorted().find((candidate) => {
    const other = normalizeName(candidate);
    if (other === wanted) return true;
    if (Math.abs(other.length - wanted.length) > 1 || extractDigits(other) !== extractDigits(wanted))
      return false;
    return (
      isSwap(wanted, other) || (Math.max(wanted.length, other.length) > 4 && distance(wanted, other) === 1)
    );
  });
}

/** As `findMistypedName`, else a looser likeness, for a name that is known to be wrong. */
export function findSimilarName(name: string, candidates: string[]): string | undefined {
  const [wanted, sorted] = [normalizeName(name), candidates.toSorted()];
  const holds = (whole: string, part: string): boolean => part.length > 2 && whole.includes(part);
  return (
    findMistypedName(name, sorted) ??
    sorted.find((other) => distance(wanted, normalizeName(other)) <= Math.min(2, wanted.length / 3)) ??
    sorted.find((other) => holds(normalizeName(other), wanted) || holds(wanted, normalizeName(other)))
  );
}

function isSwap(a: string, b: string): boolean {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return a.slice(0, at) + a.charAt(at + 1) + a.charAt(at) + a.slice(at + 2) === b;
}
