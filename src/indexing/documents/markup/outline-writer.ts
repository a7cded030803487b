import { blankNuls, trimKeepingIndent } from '../../../common/normalize-text.js';
import { stripBinaryRuns } from '../binary-runs.js';
import { encodeBlock, TEMPLATE_LEVELS } from '../outline.js';
import { TextBuilder } from '../text-builder.js';
import { FlowingText } from './flowing-text.js';
import { type Attributes, BLOCKS, CELLS, HEADINGS, LISTS, SPACED } from './html-elements.js';
import { type Cell, TableWriter } from './table-writer.js';

const MAX_INDENT = 4;
/** All that a heading's link to itself shows. */
const PERMALINK = /^\s*[#¶§🔗\u200B]\s*$/u;
const TOP_LEVEL = TEMPLATE_LEVELS + 1;

/** An element whose content is gathered apart from the prose. */
interface Gathering<Text> {
  depth: number;
  text: Text;
}

/** Makes a text with its structure from elements that are properly nested. */
export class OutlineWriter {
  readonly #outline = new TextBuilder();
  #prose = new FlowingText();
  #heading: (Gathering<FlowingText> & { level: number }) | undefined;
  #code: (Gathering<TextBuilder> & { lineIsOpen: boolean }) | undefined;
  #table: (Gathering<TableWriter> & { inHead: boolean }) | undefined;
  #cell: (Gathering<FlowingText> & Cell) | undefined;
  #title: Gathering<FlowingText> | undefined;
  #pageTitle = '';
  #firstHeading: { level: number; text: string } | undefined;
  #depth = 0;
  #lists = 0;
  /** The element that has just begun, and has no text yet. */
  #begun = '';

  start(name: string, attributes: Attributes): void {
    const depth = ++this.#depth;
    this.#begun = name;
    if (this.#code) {
      if (name === 'br' || (BLOCKS.has(name) && this.#code.lineIsOpen)) this.addText('\n');
      return;
    }
    const isStructure = HEADINGS.has(name) || name === 'pre' || name === 'table';
    if (isStructure && this.#table && !(this.#cell && this.#table.text.hasHeaderCell)) this.#abandonTable();
    // A heading that was never closed must not take in the paragraphs after it.
    if (this.#heading?.text.isEmpty === false && (isStructure || name === 'p' || LISTS.has(name)))
      this.#endHeading();

    if (name === 'title') this.#title = { depth, text: new FlowingText() };
    else if (!this.#cell && !this.#heading) this.#startBlock(name, attributes, depth);
    if (LISTS.has(name)) this.#lists++;
    this.#separate(name);
    if (name === 'br' && this.#flow === this.#prose) this.#prose.breakLine();
    if (name === 'img') this.addText(`${attributes['alt'] ?? ''} `);
  }

  end(name: string): void {
    const depth = this.#depth--;
    this.#begun = '';
    if (this.#code && depth > this.#code.depth) {
      if (BLOCKS.has(name) && this.#code.lineIsOpen) this.addText('\n');
      return;
    }
    if (this.#code) this.#endCode(this.#code.text.toString());
    else if (depth === this.#title?.depth) {
      this.#pageTitle ||= this.#title.text.toString();
      this.#title = undefined;
    } else if (depth === this.#heading?.depth) this.#endHeading();
    else if (this.#table) this.#endInTable(this.#table, name, depth);
    if (LISTS.has(name)) this.#lists--;
    if (name === 'li') this.#prose.mark('');
    this.#separate(name);
  }

  addText(text: string): void {
    if (text === '') return;
    if (this.#code) {
      this.#code.text.add(text);
      this.#code.lineIsOpen = !text.endsWith('\n');
      return;
    }
    if (this.#heading && this.#begun === 'a' && PERMALINK.test(text)) return;
    // An exponent or a footnote's number must not join the digits or the word before it.
    this.#flow.add(this.#begun === 'sup' && /^[-−\d]/.test(text) ? `^${text}` : text);
    this.#begun = '';
  }

  /** A page's title heads it, unless that repeats its first heading. */
  finish(): string {
    this.#endProse();
    const [title, first] = [this.#pageTitle, this.#firstHeading];
    const hasOwn = first?.level === TOP_LEVEL;
    const repeats = title === '' || (hasOwn && title.includes(first.text));
    const lead = repeats ? '' : encodeBlock({ kind: 'heading', level: TOP_LEVEL, text: title });
    // The value's sections end with it, so that what the template puts after it does not fall under them.
    const end = (first ?? lead) ? encodeBlock({ kind: 'heading', level: TOP_LEVEL, text: '' }) : '';
    return lead + this.#outline.toString() + end;
  }

  get #flow(): FlowingText {
    return (this.#title ?? this.#cell ?? this.#heading)?.text ?? this.#prose;
  }

  #separate(name: string): void {
    const flow = this.#flow;
    if (BLOCKS.has(name) && flow === this.#prose) flow.separate(this.#lists > 0 ? '\n' : '\n\n');
    else if (BLOCKS.has(name) || SPACED.has(name) || name === 'br') flow.separate(' ');
  }

  #startBlock(name: string, { role, colspan, rowspan }: Attributes, depth: number): void {
    const table = this.#table;
    if (HEADINGS.has(name))
      this.#heading = { depth, text: new FlowingText(), level: TEMPLATE_LEVELS + Number(name.slice(1)) };
    else if (name === 'pre') this.#code = { depth, text: new TextBuilder(), lineIsOpen: false };
    else if (name === 'table' && role !== 'presentation')
      this.#table = { depth, text: new TableWriter(), inHead: false };
    else if (LISTS.has(name) && this.#lists === 0) this.#prose.separate('\n\n');
    // Items are not numbered, or a new one would change the text of all that follow.
    else if (name === 'li')
      this.#prose.mark(`${'  '.repeat(Math.min(Math.max(this.#lists - 1, 0), MAX_INDENT))}- `);
    else if (table && name === 'thead') table.inHead = true;
    else if (table && name === 'tr') table.text.endRow();
    else if (table && CELLS.has(name)) {
      const isHeader = name === 'th' || table.inHead;
      table.text.hasHeaderCell ||= isHeader;
      const spans = { colspan: Number(colspan) || 1, rowspan: Number(rowspan) || 1 };
      this.#cell = { depth, text: new FlowingText(), isHeader, ...spans };
    }
  }

  #endInTable(table: Gathering<TableWriter> & { inHead: boolean }, name: string, depth: number): void {
    if (this.#cell) {
      if (depth !== this.#cell.depth) return;
      table.text.addCell(this.#cell.text.toString(), this.#cell);
      this.#cell = undefined;
    } else if (name === 'thead') table.inHead = false;
    else if (depth === table.depth) this.#endTable(table.text);
  }

  /** A table with no header that holds headings, code or tables only lays out the page. Its cells become paragraphs. */
  #abandonTable(): void {
    const cell = this.#cell?.text.toString() ?? '';
    this.#cell = undefined;
    if (this.#table) this.#endTable(this.#table.text);
    this.#prose.separate('\n\n');
    this.#prose.add(cell);
  }

  #endTable(table: TableWriter): void {
    this.#table = undefined;
    table.endRow();
    const text = table.toString();
    if (text !== '') this.#addBlock(encodeBlock({ kind: 'table', headerRows: table.headerRows, text }));
  }

  #endHeading(): void {
    const [level, text] = [this.#heading?.level ?? 0, this.#heading?.text.toString() ?? ''];
    this.#heading = undefined;
    if (text === '') return;
    this.#firstHeading ??= { level, text };
    this.#addBlock(encodeBlock({ kind: 'heading', level, text }));
  }

  #endCode(code: string): void {
    this.#code = undefined;
    const text = trimKeepingIndent(blankNuls(stripBinaryRuns(code)));
    if (text !== '') this.#addBlock(encodeBlock({ kind: 'code', text }));
  }

  #addBlock(encoded: string): void {
    this.#endProse();
    this.#outline.add(encoded);
  }

  #endProse(): void {
    if (this.#prose.isEmpty) return;
    this.#outline.add(this.#prose.toString());
    this.#prose = new FlowingText();
  }
}
