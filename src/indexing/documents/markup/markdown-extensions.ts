import type { StateBlock } from 'markdown-it';

// Block rules for what people write beyond CommonMark, and the parser alone would lose or garble.

const FOOTNOTE = /^\[\^[^\s\]]{1,100}\]:/;
const IMPORT = /^import (?:[\w$*{}, ]{1,500} from )?(["'])[^"']{1,500}\1;? *$/;
const MDX_COMMENT = /^\{\/\*[^}]*\*\/\} *$/;
/** MkDocs indents the content of a note or a tab below such a line. */
const NOTE = /^(?:(?:!!!|\?\?\?\+?) +([\w-]{1,40})(?: [\w-]{1,40}){0,3}|===)(?: +"(.*)")? *$/;
const NOTE_INDENT = 4;

function readLine(state: StateBlock, line: number): string {
  return state.src.slice((state.bMarks[line] ?? 0) + (state.tShift[line] ?? 0), state.eMarks[line]);
}

function pushParagraph(state: StateBlock, text: string): void {
  state.push('paragraph_open', 'p', 1);
  state.push('inline', '', 0).content = text;
  state.push('paragraph_close', 'p', -1);
}

/** A short footnote looks like the definition of a link, whose words are not shown. */
export function takeFootnote(state: StateBlock, line: number): boolean {
  const text = readLine(state, line);
  if (!FOOTNOTE.test(text)) return false;
  pushParagraph(state, text);
  state.line = line + 1;
  return true;
}

export function skipMdxLine(state: StateBlock, line: number): boolean {
  const text = state.level === 0 ? readLine(state, line) : '';
  if (!IMPORT.test(text) && !MDX_COMMENT.test(text)) return false;
  state.line = line + 1;
  return true;
}

/** Its content would otherwise be taken for code. */
export function takeNote(state: StateBlock, line: number, end: number): boolean {
  const [, kind, title = kind] = NOTE.exec(readLine(state, line)) ?? [];
  if (title === undefined) return false;
  state.push('note_open', 'div', 1);
  pushParagraph(state, title);
  state.blkIndent += NOTE_INDENT;
  state.line = line + 1;
  state.md.block.tokenize(state, line + 1, end);
  state.blkIndent -= NOTE_INDENT;
  state.push('note_close', 'div', -1);
  return true;
}
