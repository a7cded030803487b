/** A piece of a PDF's line. The last item of `transform` is its height on the page. */
interface TextRun {
  str: string;
  hasEOL: boolean;
  height: number;
  transform: number[];
}

interface Line {
  text: string;
  y: number;
  size: number;
}

/** A PDF has only lines. Those that follow each other closely, in one size of type, are joined into paragraphs. */
export function joinPageText(runs: TextRun[]): string {
  const lines = collectLines(runs);
  const gaps = lines.map((line, at) => ((lines[at - 1]?.y ?? line.y) - line.y) / line.size);
  const sorted = gaps.filter((gap) => gap > 0.5).sort((a, b) => a - b);
  const usualGap = Math.min(sorted[Math.floor(sorted.length / 4)] ?? 0, 2.5);
  const longest = lines.reduce((most, { text }) => Math.max(most, text.length), 0);

  const pieces = lines.map(({ text, size }, at) => {
    const [next, gap = 0] = [lines[at + 1], gaps[at + 1]];
    if (!next) return text;
    const goesOn = /^\p{Ll}/u.test(next.text);
    if (goesOn && /\p{Ll}[-\u00AD]$/u.test(text.slice(-3))) return text.slice(0, -1);
    if (gap > usualGap * 1.25 || (gap < 0 && !goesOn) || Math.abs(next.size - size) > size * 0.15)
      return `${text}\n\n`;
    // A short line was ended on purpose, as in a list or a table.
    if (!goesOn && text.length < longest * 0.7) return `${text}\n`;
    return /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]$/u.test(text.slice(-2)) ? text : `${text} `;
  });
  return pieces.join('');
}

function collectLines(runs: TextRun[]): Line[] {
  const lines: Line[] = [];
  let line: Line | undefined;
  for (const { str, hasEOL, height, transform } of runs) {
    if (!line && str.trim() !== '')
      lines.push((line = { text: '', y: transform[5] ?? 0, size: height || 1 }));
    if (line) line.text += str;
    if (hasEOL) line = undefined;
  }
  return lines.map((read) => ({ ...read, text: read.text.replaceAll('\0', '').trim() }));
}
