/** Joiners, soft hyphens, direction marks, variation selectors and the Arabic tatweel change no word. */
export const IGNORED = String.raw`\p{Variation_Selector}\u00ad\u0640\u200c-\u200f\u2060\ufeff`;
const IGNORED_PATTERN = new RegExp(`[${IGNORED}]`, 'gv');

/** In other scripts, such as Tamil and Thai, a mark is a letter of the word. */
const ACCENTS = new RegExp(String.raw`[\p{Mn}&&[\p{sc=Inherited}\p{sc=Hebrew}\p{sc=Arabic}]]`, 'gv');

/** Letters that Unicode does not decompose, as they are typed without them. */
const PLAIN_LETTERS: Record<string, string> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  đ: 'd',
  ð: 'd',
  þ: 'th',
  ħ: 'h',
  ı: 'i',
  ł: 'l',
  ς: 'σ',
};
const PLAIN_LETTER = new RegExp(`[${Object.keys(PLAIN_LETTERS).join('')}]`, 'g');

/** Arabic, Persian and Thai digits, whose blocks begin at a multiple of 16. */
const DIGIT = /[\u0660-\u0669\u06f0-\u06f9\u0e50-\u0e59]/g;
const ASCII = /^[ -~]*$/;

/** One form for all that differs only in composition, case, ligatures or width. */
export function normalizeWord(word: string, turkish = false): string {
  if (!turkish && ASCII.test(word)) return word.toLowerCase();
  const composed = word.replace(IGNORED_PATTERN, '').normalize('NFKC');
  return (turkish ? composed.toLocaleLowerCase('tr') : composed.toLowerCase())
    .replace(DIGIT, (digit) => String(digit.charCodeAt(0) % 16))
    .normalize();
}

/** For a normalised word. */
export function foldAccents(word: string): string {
  if (ASCII.test(word)) return word;
  return word
    .normalize('NFD')
    .replace(ACCENTS, '')
    .normalize()
    .replace(PLAIN_LETTER, (letter) => PLAIN_LETTERS[letter] ?? letter);
}

/** A copy that does not keep alive the text that it was cut from. */
export function detach(text: string): string {
  return text.length < 13 ? text : Buffer.from(text).toString();
}
