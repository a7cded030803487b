/** The letters of the alphabets that are corrected, without accents. */
const ALPHABETS = [
  ['a', 'z'],
  ['α', 'ω'],
  ['а', 'я'],
  ['א', 'ת'],
  ['ء', 'ي'],
  ['அ', '்'],
].map(([first = '', last = '']) =>
  Array.from({ length: last.charCodeAt(0) - first.charCodeAt(0) + 1 }, (_, at) =>
    String.fromCharCode(first.charCodeAt(0) + at),
  ).filter((letter) => /[\p{L}\p{M}]/u.test(letter)),
);

/** Every word that differs by one letter more, less or other, or by two neighbours swapped. */
export function listEdits(word: string): string[] {
  const own = Array.from(word);
  const letters = new Set([
    ...own,
    ...(ALPHABETS.find((alphabet) => own.some((one) => alphabet.includes(one))) ?? []),
  ]);
  const edits = new Set<string>();
  for (let at = 0; at <= own.length; at++) {
    const [before, here = '', next = ''] = [own.slice(0, at).join(''), own[at], own[at + 1]];
    const after = own.slice(at + 2).join('');
    edits.add(before + next + after).add(before + next + here + after);
    for (const letter of letters)
      edits.add(before + letter + next + after).add(before + letter + here + next + after);
  }
  edits.delete(word);
  return [...edits];
}

/** How many such edits lie between two words. Unlike Levenshtein's distance, it counts a swap as one. */
export function countEdits(a: string, b: string): number {
  let [older, last]: [number[], number[]] = [[], Array.from({ length: b.length + 1 }, (_, at) => at)];
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? older[j - 2] : undefined;
      const replaced = (last[j - 1] as number) + Number(a[i - 1] !== b[j - 1]);
      row.push(
        Math.min(replaced, 1 + Math.min(last[j] as number, row[j - 1] as number, swapped ?? Infinity)),
      );
    }
    [older, last] = [last, row];
  }
  return last[b.length] as number;
}
