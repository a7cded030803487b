import MarkdownIt, { type Env, type StateBlock, type Token } from 'markdown-it';
import { BadInput } from '../../../common/errors.js';
import { stripBinaryRuns } from '../binary-runs.js';
import { skipMdxLine, takeFootnote, takeNote } from './markdown-extensions.js';

// markdown-it, held to time and memory in line with the text's size.

/** The parser keeps several numbers for each line, so it gets no more than these at once. */
const MAX_LINES = 100_000;
/** Likewise a token for nearly each sign of a paragraph. */
const MAX_INLINE_LENGTH = 16_384;
/** Below this the parser would recurse, or drop the text. */
const MAX_BLOCK_LEVEL = 40;
const MAX_INLINE_LEVEL = 10;
/** Real texts take under one step for each character. Some quotations and tables could take thousands. */
const STEPS = { free: 20_000, perCharacter: 4 };

interface Parse extends Env {
  step(): void;
  /** Takes the tokens so far. A token is complete only once the next is begun. */
  drain(tokens: Token[]): void;
}

function createParser(maxNesting: number): InstanceType<typeof MarkdownIt> {
  const parser = new MarkdownIt({ html: true, maxNesting });
  // No address is followed or shown, and a link that was refused would stay in the text as it was written.
  parser.validateLink = () => true;
  parser.normalizeLink = parser.normalizeLinkText = (address) => address;
  return parser;
}

const inlineParser = createParser(MAX_INLINE_LEVEL);
const blockParser = createParser(2 * MAX_BLOCK_LEVEL);

blockParser.block.State = class extends blockParser.block.State {
  override push(type: string, tag: string, nesting: -1 | 0 | 1): Token {
    (this.env as Parse).step();
    (this.env as Parse).drain(this.tokens);
    return super.push(type, tag, nesting);
  }
};

// It is asked first about every line that any rule looks at, which makes it the place to count them.
blockParser.block.ruler.before('table', 'limits', takeDeepLine, {
  alt: ['paragraph', 'reference', 'blockquote', 'list'],
});

for (const rule of [takeFootnote, skipMdxLine, takeNote])
  blockParser.block.ruler.before('reference', rule.name, rule);

function takeDeepLine(state: StateBlock, line: number, _end: number, onlyAsking: boolean): boolean {
  (state.env as Parse).step();
  if (onlyAsking || state.level < MAX_BLOCK_LEVEL) return false;
  state.push('inline', '', 0).content = `${state.getLines(line, line + 1, state.blkIndent, false)} `;
  state.line = line + 1;
  return true;
}

/** Passes on each block token as it is found, with a way to read an `inline` one's own tokens. Throws BadInput. */
export function scanMarkdown(
  markdown: string,
  take: (token: Token, readInline: () => Iterable<Token[]>) => void,
): void {
  const env: Env = { references: Object.create(null) as Env['references'] };
  // A link may come before its definition.
  if (markdown.includes(']:')) scanBlocks(markdown, env, () => undefined);
  scanBlocks(markdown, env, (token) => take(token, () => iterateInline(token.content, env)));
}

function scanBlocks(markdown: string, env: Env, take: (token: Token) => void): void {
  let steps = STEPS.free + STEPS.perCharacter * markdown.length;
  const parse: Parse = {
    ...env,
    step() {
      if (--steps < 0)
        throw new BadInput(
          'too-large',
          'its Markdown has quotations or tables that would take too long to read',
        );
    },
    drain(tokens) {
      for (let token; (token = tokens.shift());) take(token);
    },
  };
  for (let start = 0, end; start < markdown.length; start = end) {
    const tokens: Token[] = [];
    end = findWindowEnd(markdown, start);
    try {
      blockParser.block.parse(markdown.slice(start, end), blockParser, parse, tokens);
    } catch (error) {
      // The parser's pattern for a tag keeps each attribute on a stack, which a million of them overflow.
      if (!(error instanceof RangeError)) throw error;
      throw new BadInput('too-large', 'its Markdown has a tag with too many attributes to read');
    }
    parse.drain(tokens);
  }
}

/** After a blank line, where the window's second half has one. */
function findWindowEnd(markdown: string, start: number): number {
  let [end, blank] = [start, 0];
  for (let lines = 0; lines < MAX_LINES; lines++) {
    const next = markdown.indexOf('\n', end) + 1;
    if (next === 0) return markdown.length;
    if (next === end + 1 && lines > MAX_LINES / 2) blank = next;
    end = next;
  }
  return blank || end;
}

function* iterateInline(content: string, env: Env): Generator<Token[]> {
  // An image's data must not be cut into pieces that no longer look like it.
  const text = content.length > MAX_INLINE_LENGTH ? stripBinaryRuns(content) : content;
  for (let start = 0, end; start < text.length; start = end) {
    const piece = text.slice(start, start + MAX_INLINE_LENGTH);
    const cut = start + piece.length < text.length ? findInlineCut(piece) : piece.length;
    const tokens: Token[] = [];
    inlineParser.inline.parse(piece.slice(0, cut), inlineParser, env, tokens);
    yield tokens;
    end = start + cut;
  }
}

/** At the end of a line, a sentence or a word, which is least likely to lie within a link. */
function findInlineCut(piece: string): number {
  const cuts = ['\n', '. ', ' '].map((mark) => piece.lastIndexOf(mark) + mark.length);
  return cuts.find((cut) => cut > piece.length / 2) ?? piece.length;
}
