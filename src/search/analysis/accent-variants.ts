import type { Language } from '../../api/analyzer.js';

/** The letters of each language that its stemmer's suffixes have, after the letter that is typed for them. */
const SUFFIX_LETTERS: Partial<Record<Language, string>> = {
  arabic: 'اأإآ هة يىئ وؤ',
  danish: 'oø aå',
  dutch: 'eè',
  french: 'aâ eéè iîï uû cç',
  hungarian: 'aá eé ií oóöő uúüű',
  italian: 'aà eè iì oò',
  portuguese: 'aáãâ eéê ií oóõ cç',
  romanian: 'aăâ iî sş tţ',
  russian: 'ий',
  spanish: 'aá eé ií oó',
  swedish: 'oö',
  turkish: 'iı uü oö sş cç gğ',
};

const NORDIC = { aa: 'å', oe: 'ø' };
/** Two letters that are written for one, where a keyboard lacks it. */
const DIGRAPHS: Partial<Record<Language, Record<string, string>>> = {
  danish: NORDIC,
  german: { ae: 'ä', oe: 'ö', ue: 'ü' },
  norwegian: NORDIC,
  swedish: { aa: 'å', ae: 'ä', oe: 'ö' },
};

const SUFFIX_LENGTH = 7;
const MAX_VARIANTS = 200;

/**
 * How a word may be spelt with its accents. A stemmer knows "informação" and not "informacao", so without these the
 * second would not find "informações". Only the ending matters, since the accents are taken off the stem.
 */
export function listAccentVariants(word: string, language: Language): string[] {
  const groups = SUFFIX_LETTERS[language]?.split(' ') ?? [];
  const variants = [word];
  for (let at = word.length - 1; at >= Math.max(2, word.length - SUFFIX_LENGTH); at--) {
    const accented = groups.find((group) => group[0] === word[at])?.slice(1) ?? '';
    for (const variant of variants.slice())
      for (const letter of accented)
        if (variants.length < MAX_VARIANTS)
          variants.push(variant.slice(0, at) + letter + variant.slice(at + 1));
  }
  const pairs = Object.entries(DIGRAPHS[language] ?? {});
  return [
    ...variants.slice(1),
    pairs.reduce((text, [digraph, letter]) => text.replaceAll(digraph, letter), word),
    pairs.reduce((text, [digraph, letter]) => text.replaceAll(letter, digraph), word),
  ];
}
