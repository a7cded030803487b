const BLOCK = 65_536;

/** In blocks, since a replacement costs tens of bytes for each match until it is done. */
function replaceInBlocks(text: string, pattern: RegExp | string, replacement: string): string {
  const blocks: string[] = [];
  for (let start = 0, end; start < text.length; start = end) {
    end = start + BLOCK;
    if (text.startsWith('\r\n', end)) end++;
    if (text[end] === '\n') end++;
    blocks.push(text.slice(start, end).split(pattern).join(replacement));
  }
  return blocks.join('');
}

/** CR LF and CR become LF. So does CR CR LF, which Python's csv module writes on Windows, if `inFile`. */
export function unifyLineBreaks(text: string, { inFile = false } = {}): string {
  return text.includes('\r') ? replaceInBlocks(text, inFile ? /\r\r\n|\r\n?/ : /\r\n?/, '\n') : text;
}

/** NUL marks a text's structure, so none may come from a value. */
export function blankNuls(text: string): string {
  return text.includes('\0') ? replaceInBlocks(text, '\0', ' ') : text;
}

/** Takes off blank lines before the text and white space after it. The first line keeps its indentation. */
export function trimKeepingIndent(text: string): string {
  return text.slice(text.lastIndexOf('\n', text.length - text.trimStart().length) + 1).trimEnd();
}
