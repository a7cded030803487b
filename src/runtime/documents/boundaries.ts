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

// Each match ends where a cut may fall. Intl.Segmenter is not used: its answers change with Node's version.
const PATTERNS: Record<Boundary, RegExp> = {
  [Boundary.Paragraph]: /\n[^\S\n]*\n\s*|\u2029\s*/gu,
  [Boundary.Sentence]: new RegExp(
    String.raw`[\p{Sentence_Terminal}…]${CLOSERS}\s+(?![\s\p{Ll}])|[。！？｡။។][。！？]{0,4}${CLOSERS}\s*`,
    'gu',
  ),
  [Boundary.Line]: new RegExp(String.raw`\n\s*|[\p{Sentence_Terminal};]${CLOSERS}\s+`, 'gu'),
  [Boundary.Word]: /\s+|[、，；\u200B]/gu,
  // A letter keeps its marks, an emoji its joined parts, and a flag both halves.
  [Boundary.Character]: /\p{RI}\p{RI}|[^](?:[\p{M}\p{Emoji_Modifier}]|\u200D[^]){0,30}/gu,
};

/** The pieces between boundaries of one kind. Joined, they are the text again. */
export function splitAt(text: string, boundary: Boundary): string[] {
  const pieces: string[] = [];
  let start = 0;
  for (const match of text.matchAll(PATTERNS[boundary])) {
    const end = match.index + match[0].length;
    pieces.push(text.slice(start, end));
    start = end;
  }
  if (start < text.length) pieces.push(text.slice(start));
  return pieces;
}
