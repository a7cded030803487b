import { type Block, hasStructure, iterateBlocks } from './outline.js';

export type Range = [start: number, end: number];

/** A stretch of text that is cut into chunks by itself. */
export interface Passage {
  /** What each of its chunks starts with: the heading path, and a table's header. */
  prefix: string;
  text: string;
  /** `lines` are the rows of a table or the lines of code. They are cut only between them, and do not overlap. */
  kind: 'prose' | 'lines';
  /** The code and tables within prose. Each fits one chunk, and is not cut. */
  whole: Range[];
  /** How far into the document's text it ends. */
  end: number;
}

/** The most of a chunk that the heading path may take, and that it may take together with a table's header. */
const PREFIX_SHARE = { path: 1 / 3, header: 2 / 3 };
const BLOCK_GAP = '\n\n';

interface Heading {
  level: number;
  text: string;
  size: number;
  /** Whether some passage has it. */
  shown: boolean;
}

/**
 * Divides a text at its headings, and around the tables and code that are too large for a chunk of the size `max`.
 * No passage depends on more than its own section and the headings above it, so an edit stays local.
 */
export function* iteratePassages(
  text: string,
  max: number,
  measure: (text: string) => number,
): Generator<Passage> {
  if (!hasStructure(text)) {
    yield { prefix: '', text, kind: 'prose', whole: [], end: text.length };
    return;
  }
  const headings: Heading[] = [];
  let prose: Passage | undefined;

  /** The headings that do not fit the path are given once, as text, so that none is lost. */
  function beginSection(): Passage {
    let [first, size] = [headings.length, 0];
    while (first > 0 && (size += headings[first - 1]?.size ?? 0) <= max * PREFIX_SHARE.path) first--;
    const path = headings.slice(first).map((heading) => heading.text);
    const others = headings.slice(0, first).filter(({ shown }) => !shown);
    for (const heading of headings) heading.shown = true;
    return {
      prefix: path.length > 0 ? path.join(' > ') + BLOCK_GAP : '',
      text: others.map((heading) => heading.text + BLOCK_GAP).join(''),
      kind: 'prose',
      whole: [],
      end: 0,
    };
  }

  function* endSections(level: number, end: number): Generator<Passage> {
    const last = headings.at(-1);
    // A heading with nothing under it is the text of its own chunk.
    if (last && last.level >= level && !last.shown) {
      const { prefix, text: others, ...section } = beginSection();
      yield { ...section, prefix: '', text: others + prefix, end };
    }
    if (prose?.text) yield { ...prose, end };
    prose = undefined;
    while ((headings.at(-1)?.level ?? 0) >= level) headings.pop();
  }

  for (const [block, end] of iterateBlocks(text)) {
    if (block.kind === 'heading') {
      yield* endSections(block.level, end);
      if (block.text !== '') headings.push({ ...block, size: measure(`${block.text} > `), shown: false });
      continue;
    }
    prose ??= beginSection();
    const { prefix } = prose;
    const piece = block.text + BLOCK_GAP;
    if (block.kind === 'prose' || measure(prefix) + measure(piece) <= max) {
      if (block.kind !== 'prose') prose.whole.push([prose.text.length, prose.text.length + piece.length]);
      prose.text += piece;
      continue;
    }
    if (prose.text) yield { ...prose, end: end - block.text.length };
    prose = undefined;
    const header = readHeader(block);
    const repeated = measure(prefix + header) <= max * PREFIX_SHARE.header ? header : '';
    yield {
      prefix: prefix + repeated,
      text: block.text.slice(repeated.length),
      kind: 'lines',
      whole: [],
      end,
    };
  }
  yield* endSections(1, text.length);
}

function readHeader(block: Block): string {
  let end = 0;
  for (let rows = block.kind === 'table' ? block.headerRows : 0; rows > 0; rows--)
    end = block.text.indexOf('\n', end) + 1;
  return block.text.slice(0, end);
}

/** The part of a passage between two offsets of its text. */
export function slicePassage(passage: Passage, [from, to]: Range): Passage {
  const whole = passage.whole
    .filter(([start, end]) => start >= from && end <= to)
    .map(([start, end]): Range => [start - from, end - from]);
  return { ...passage, text: passage.text.slice(from, to), whole };
}
