const TAG = /<(\/?)m:(\w+)([^<>]*)>/g;

/** What goes before and after each part of an equation, once that is on one line. */
const MARKS = new Map<string, readonly [string, string]>([
  ['num', ['(', ')']],
  ['den', ['/(', ')']],
  ['sub', ['_(', ')']],
  ['sup', ['^(', ')']],
  ['rad', ['√(', ')']],
  ['d', ['(', ')']],
  ['fName', ['', ' ']],
  ['mr', ['', '; ']],
]);

/** Rewrites the equations in a part of a Word file as plain text, since the library leaves them out. */
export function flattenEquations(xml: string): string {
  const pieces: string[] = [];
  let [copied, textStart] = [0, 0];
  let line: string | undefined;
  for (const { 0: tag, 1: closing, 2: name = '', 3: rest = '', index } of xml.matchAll(TAG)) {
    const end = index + tag.length;
    const isWrapper = name === 'oMath' || name === 'oMathPara';
    if (isWrapper) {
      pieces.push(line === undefined ? xml.slice(copied, index) : writeRun(line));
      line = name === 'oMath' && !closing && !rest.endsWith('/') ? '' : undefined;
      copied = end;
    } else if (line === undefined) continue;
    else if (name === 'chr') line += /m:val="([^"]*)"/.exec(rest)?.[1] ?? '';
    else if (rest.endsWith('/')) continue;
    else if (name !== 't') line += MARKS.get(name)?.[closing ? 1 : 0] ?? '';
    else if (closing) line += xml.slice(textStart, index);
    else textStart = end;
  }
  return pieces.join('') + xml.slice(copied);
}

/** One word or number needs no brackets after a sign, or before a slash. */
function writeRun(line: string): string {
  const text = line.replace(
    /(?<=[_^/√])\((-?[\p{L}\p{N}.]+)\)(?![\p{L}\p{N}])|(?<![\p{L}\p{N}])\(([\p{L}\p{N}.]+)\)(?=\/)/gu,
    '$1$2',
  );
  return `<w:r><w:t xml:space="preserve">${text}</w:t></w:r>`;
}
