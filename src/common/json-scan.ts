interface JsonVisitor {
  /** A value or a name starts, within `depth` lists and objects, itself included. */
  item(depth: number): void;
  /** A run of the characters that numbers are made of. It may be no number. */
  numeral(start: number, end: number): void;
}

const NUMERAL = /[-+.\deE]+/y;

/** Goes over JSON text and builds nothing, so that its cost is known before it is parsed. It checks no syntax. */
export function scanJson(text: string, visitor: JsonVisitor): void {
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const character = text.charAt(at);
    if (character === '"') {
      visitor.item(depth);
      at = findClosingQuote(text, at);
    } else if (character === '[' || character === '{') visitor.item(++depth);
    else if (character === ']' || character === '}') depth--;
    // Each of these letters is in its keyword once, and in no other.
    else if (character === 't' || character === 'f' || character === 'n') visitor.item(depth);
    else if (character === '-' || (character >= '0' && character <= '9')) {
      NUMERAL.lastIndex = at;
      NUMERAL.test(text);
      const end = NUMERAL.lastIndex;
      visitor.item(depth);
      visitor.numeral(at, end);
      at = end - 1;
    }
  }
}

function findClosingQuote(text: string, opening: number): number {
  for (let at = text.indexOf('"', opening + 1); at >= 0; at = text.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (text[at - backslashes - 1] === '\\') backslashes++;
    if (backslashes % 2 === 0) return at;
  }
  return text.length;
}
