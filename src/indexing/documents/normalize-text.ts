const BLOCK = 65_536;

/** In blocks, since a replacement costs tens of bytes for each match until it is done. */
function replaceInBlocks(text: string, pattern: RegExp | string, replacement: string): string {
  const blocks: string[] = [];
  for (let start = 0, end; start < text.length; start = end) {
    end = start + BLOCK;
    if (text[end] === '\n') end++;
    blocks.push(text.slice(start, end).split(pattern).join(replacement));
  }
  return blocks.join('');
}

export function unifyLineBreaks(text: string): string {
  return text.includes('\r') ? replaceInBlocks(text, /\r\n?/, '\n') : text;
}

/** NUL marks a text's structure, so none may come from a value. */
export function blankNuls(text: string): string {
  return text.includes('\0') ? replaceInBlocks(text, '\0', ' ') : text;
}
