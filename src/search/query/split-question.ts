import { type Extent, sliceWords, type Word, type WordRange } from '../analysis/analyzer.js';
import type { StopWords } from '../analysis/stop-words.js';

/** Particles, which most texts in these scripts have. */
const PARTICLE = /^[\p{sc=Hiragana}的了吗嗎呢]$/u;
const IDEOGRAPH_OR_SYLLABLE = /^[\p{sc=Han}\p{sc=Hangul}]/u;

let segmenter: Intl.Segmenter | undefined;

/** A question's words, less its stop words unless it has no others. Where there are no spaces, a dictionary finds them. */
export function splitQuestion(text: string, words: Word[], isStopWord: StopWords): WordRange[] {
  const all: WordRange[] = [];
  for (let first = 0, end; first < words.length; first = end) {
    for (end = first + 1; continuesRun(words[end - 1], words[end]);) end++;
    const range = { first, count: end - first };
    all.push(...(range.count > 1 ? segmentRun(words, range) : [range]));
  }

  // "Don't" is a stop word only as a whole, and the "l" of "l'eau" only as a part.
  const stopped: Extent[] = [...text.matchAll(/\S+/g)]
    .filter(([written]) => isStopWord(written.replace(/^\p{P}{1,8}|\p{P}{1,8}$/gu, '')))
    .map(({ 0: written, index }) => ({ start: index, end: index + written.length }));
  const hasSmallLetters = /\p{Ll}/u.test(text);
  const content = all.filter((range) => {
    const word = words[range.first] as Word;
    const written = sliceWords(words, range)
      .map((one) => one.text)
      .join('');
    // Beside words in small letters, "US" and "IT" are names.
    if (word.inCode || (hasSmallLetters && /^\p{Lu}{2,}$/u.test(text.slice(word.start, word.end))))
      return true;
    return (
      !isStopWord(written) && !PARTICLE.test(written) && !stopped.some((extent) => isWithin(word, extent))
    );
  });
  return content.length > 0 ? content : all;
}

export function isWithin(inner: Extent, outer: Extent): boolean {
  return inner.start >= outer.start && inner.end <= outer.end;
}

function continuesRun(before: Word | undefined, word: Word | undefined): boolean {
  return before?.kind === 'unspaced' && word?.kind === 'unspaced' && before.end === word.start;
}

function segmentRun(words: Word[], run: WordRange): WordRange[] {
  const characters = sliceWords(words, run).map(({ text }) => text);
  segmenter ??= new Intl.Segmenter('und', { granularity: 'word' });
  // Normalising has split Thai's "am" in two, and the dictionary knows it as one.
  const written = characters.map((character) => character.replace('\u0e4d\u0e32', '\u0e33'));
  const starts = new Set(Array.from(segmenter.segment(written.join('')), ({ index }) => index));
  const ranges: WordRange[] = [];
  let offset = 0;
  written.forEach((character, at) => {
    const last = ranges.at(-1);
    if (last && !starts.has(offset)) last.count++;
    else ranges.push({ first: run.first + at, count: 1 });
    offset += character.length;
  });
  return ranges;
}

/**
 * The parts of a Chinese, Japanese or Korean word that have a meaning of their own: its pairs of ideographs or
 * syllables, and an ideograph that stands alone among kana. They find the word with another ending or particle.
 */
export function listWordParts(words: Word[], { first, count }: WordRange): WordRange[] {
  const counts = (at: number): boolean =>
    at >= first && at < first + count && IDEOGRAPH_OR_SYLLABLE.test(words[at]?.text ?? '');
  const parts: WordRange[] = [];
  for (let at = first; at < first + count; at++) {
    if (counts(at) && counts(at + 1)) parts.push({ first: at, count: 2 });
    else if (counts(at) && !counts(at - 1)) parts.push({ first: at, count: 1 });
  }
  return parts.filter((part) => part.count < count);
}
