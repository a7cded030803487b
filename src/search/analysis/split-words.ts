import type { Extent, Word } from './analyzer.js';
import { IGNORED } from './normalize.js';

const UNSPACED_SCRIPTS = ['Han', 'Hiragana', 'Katakana', 'Hangul', 'Thai', 'Lao', 'Khmer', 'Myanmar'];
/** Korean has spaces, but its particles are written as a part of the word. */
const UNSPACED = String.raw`[[[\p{L}\p{Nl}]&&[${UNSPACED_SCRIPTS.map((name) => `\\p{sc=${name}}`).join('')}]]ーｰ〆]`;
/** What goes with the character before it: Thai's vowel "am", a Hangul syllable's later letters, and marks. */
const TRAILING = String.raw`\u0e4d\u0e32|[\u0e33\u1160-\u11ff\uff9e\uff9f\p{M}${IGNORED}]`;
/** With the squared units, such as ㎏, and without the letters that serve as an apostrophe or are only a mark. */
const LETTER = String.raw`[[\p{L}\u3371-\u33df]--[${UNSPACED}\u02bc\u0640\uff9e\uff9f\u037a\ufe70-\ufe7f]]`;

const WORD = new RegExp(
  [
    // The usual word, without the cost of the classes below.
    String.raw`([a-zA-Z]+)(?=[ ,.\n])`,
    String.raw`(${LETTER}[${LETTER}\p{M}${IGNORED}]*)(?:['’ʼ][sS](?!${LETTER}))?`,
    `(${UNSPACED}(?:${TRAILING})*)`,
    // A superscript or a fraction is a number of its own.
    String.raw`\p{Nd}+|[\p{No}\p{Nl}]`,
  ].join('|'),
  'gv',
);

export interface RawWord extends Extent {
  /** As it is written, less a possessive's ending. */
  written: string;
  kind: Word['kind'];
}

export function splitWords(text: string): RawWord[] {
  const words: RawWord[] = [];
  WORD.lastIndex = 0;
  for (let match; (match = WORD.exec(text));) {
    const letters = match[1] ?? match[2];
    const kind = letters ? 'letters' : match[3] ? 'unspaced' : 'digits';
    words.push({ written: letters ?? match[0], kind, start: match.index, end: WORD.lastIndex });
  }
  return words;
}
