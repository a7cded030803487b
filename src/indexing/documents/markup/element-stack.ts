import { type Attributes, BLOCKS, findImpliedEnds, HEADINGS, isUnread, VOID } from './html-elements.js';
import { OutlineWriter } from './outline-writer.js';

/** As in browsers, an element that would lie deeper becomes a sibling. Its text is kept. */
const MAX_DEPTH = 512;

/**
 * Turns tags, however badly nested, into pairs of starts and ends for the writer, and leaves out what is not read.
 * Each tag takes constant time, whereas htmlparser2's own stack takes time in proportion to its depth.
 */
export class ElementStack {
  readonly #writer = new OutlineWriter();
  readonly #names: string[] = [];
  /** For each name, the depths at which it is open. */
  readonly #depths = new Map<string, number[]>();
  /** The depth from which nothing is read. */
  #unreadFrom = Infinity;

  isOpen(name: string): boolean {
    return this.#depths.has(name);
  }

  open(name: string, attributes: Attributes = {}): void {
    if (BLOCKS.has(name)) this.#closeInnermost('p');
    const implied = findImpliedEnds(name);
    for (const other of implied?.ends ?? []) this.#closeInnermost(other, implied?.within);
    if (this.#names.length >= MAX_DEPTH && !VOID.has(name)) this.#closeTo(MAX_DEPTH - 1);

    const depth = this.#names.push(name) - 1;
    const depths = this.#depths.get(name);
    if (depths) depths.push(depth);
    else this.#depths.set(name, [depth]);
    if (depth < this.#unreadFrom && isUnread(name, attributes)) this.#unreadFrom = depth;
    if (depth < this.#unreadFrom) this.#writer.start(name, attributes);
    if (VOID.has(name)) this.#closeTo(depth);
  }

  close(name: string): void {
    if (HEADINGS.has(name)) for (const heading of HEADINGS) this.#closeInnermost(heading);
    else if (this.isOpen(name)) this.#closeInnermost(name);
    // Browsers take these two for an element, even without a start tag.
    else if (name === 'p' || name === 'br') this.open(name === 'p' ? 'hr' : name);
  }

  /** Runs `write`, and closes whatever that leaves open. */
  enclose(write: () => void): void {
    const depth = this.#names.length;
    write();
    this.#closeTo(depth);
  }

  addText(text: string): void {
    if (this.#unreadFrom === Infinity) this.#writer.addText(text);
  }

  /** The text, with its structure. */
  finish(): string {
    this.#closeTo(0);
    return this.#writer.finish();
  }

  #findDepth(name: string): number {
    return this.#depths.get(name)?.at(-1) ?? -1;
  }

  /** No tag within a table closes an element around it. */
  #closeInnermost(name: string, within: Iterable<string> = []): void {
    const depth = this.#findDepth(name);
    if (depth < 0 || depth < this.#findDepth('table')) return;
    for (const other of within) if (depth < this.#findDepth(other)) return;
    this.#closeTo(depth);
  }

  #closeTo(depth: number): void {
    while (this.#names.length > depth) {
      const name = this.#names.pop() ?? '';
      const depths = this.#depths.get(name);
      depths?.pop();
      if (depths?.length === 0) this.#depths.delete(name);
      if (this.#names.length < this.#unreadFrom) this.#writer.end(name);
      else if (this.#names.length === this.#unreadFrom) this.#unreadFrom = Infinity;
    }
  }
}
