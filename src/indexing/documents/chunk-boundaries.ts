/** Places to cut text, from the best to the worst. */
export const Boundary = {
  Paragraph: 0,
  Sentence: 1,
  /** A line break, or a full stop before a small letter, which may be an abbreviation. */
  Line: 2,
  Word: 3,
  Character: 4,
} as const;
export type Boundary = (typeof Boundary)[keyof typeof Boundary];

const CLOSERS = String.raw`[\p{Pe}\p{Pf}"']{0,4}`;
// All the space that follows. A greedy loop overflows the stack on a long run of it, under the flag u.
const SPACE = String.raw`\s*?(?!\s)`;

// Each match ends where a cut may fall. Intl.Segmenter is not used: its answers change with Node's version.
const PATTERNS: Record<Boundary, RegExp> = {
  [Boundary.Paragraph]: /\n[^\S\n]*\n\s*|\u2029\s*/g,
  [Boundary.Sentence]: new RegExp(
    String.raw`[\p{Sentence_Terminal}…]${CLOSERS}\s${SPACE}(?!\p{Ll})|[。！？｡။។][。！？]{0,4}${CLOSERS}${SPACE}`,
    'gu',
  ),
  [Boundary.Line]: new RegExp(String.raw`\n${SPACE}|[\p{Sentence_Terminal};]${CLOSERS}\s${SPACE}`, 'gu'),
  [Boundary.Word]: /\s+|[、，；\u200B]/g,
  // A letter keeps its marks, an emoji its joined parts, and a flag both halves.
  [Boundary.Character]: /\p{RI}\p{RI}|[^](?:[\p{M}\p{Emoji_Modifier}]|\u200D[^]){0,30}/gu,
};

/** The pieces between boundaries of one kind, found as they are asked for. Joined, they are the text again. */
export function* iteratePieces(text: string, boundary: Boundary): Generator<string> {
  const pattern = PATTERNS[boundary];
  for (let start = 0, end; start < text.length; start = end) {
    pattern.lastIndex = start;
    end = pattern.test(text) ? pattern.lastIndex : text.length;
    yield text.slice(start, end);
  }
}
