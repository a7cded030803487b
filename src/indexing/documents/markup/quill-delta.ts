import { getField, isObject, type Value, type ValueObject } from '../../../common/json.js';
import type { ElementStack } from './element-stack.js';
import { HEADINGS, PARAGRAPH } from './html-elements.js';

const MAX_INDENT = 8;

/** An element that neighbouring lines share. Table rows are told apart by an id. */
interface Container {
  name: string;
  id?: Value;
}

/** A delta is a flat list of inserts. A line's kind comes last, in the attributes of the line break that ends it. */
export function writeQuillDelta(operations: ValueObject[], elements: ElementStack): void {
  let open: Container[] = [];
  let line = '';
  function endLine(attributes: ValueObject): void {
    const [wanted, name] = describeLine(attributes);
    const differs = open.findIndex((one, at) => one.name !== wanted[at]?.name || one.id !== wanted[at].id);
    const shared = differs < 0 ? open.length : differs;
    for (const container of open.slice(shared).reverse()) elements.close(container.name);
    for (const container of wanted.slice(shared)) elements.open(container.name);
    elements.enclose(() => {
      if (name) elements.open(name);
      elements.addText(name ? line : `${line}\n`);
    });
    [open, line] = [wanted, ''];
  }

  for (const operation of operations) {
    const [insert, given] = [getField(operation, 'insert'), getField(operation, 'attributes')];
    const attributes = isObject(given) ? given : {};
    const text = typeof insert === 'string' ? insert : describeEmbed(insert, attributes);
    let start = 0;
    for (let end; (end = text.indexOf('\n', start)) >= 0; start = end + 1) {
      line += text.slice(start, end);
      endLine(attributes);
    }
    line += text.slice(start);
  }
  endLine({});
}

/** The elements around the line, and its own, which a line of code lacks. */
function describeLine(attributes: ValueObject): [Container[], string | undefined] {
  const [header, row, indent] = ['header', 'table', 'indent'].map((name) => getField(attributes, name));
  if (getField(attributes, 'code-block')) return [[{ name: 'pre' }], undefined];
  if (row) return [[{ name: 'table' }, { name: 'tr', id: row }], 'td'];
  if (getField(attributes, 'list')) {
    const depth = typeof indent === 'number' ? Math.min(Math.max(indent, 0), MAX_INDENT) : 0;
    return [Array.from({ length: depth + 1 }, () => ({ name: 'ul' })), 'li'];
  }
  const heading = typeof header === 'number' || typeof header === 'string' ? `h${header}` : '';
  return [[], HEADINGS.has(heading) ? heading : PARAGRAPH];
}

/** What an image, a formula or a mention says in words. */
function describeEmbed(embed: Value | undefined, attributes: ValueObject): string {
  if (!isObject(embed)) return '';
  const mention = getField(embed, 'mention');
  const words = isObject(mention) ? getField(mention, 'value') : getField(embed, 'formula');
  if (typeof words === 'string') return words;
  const alt = getField(attributes, 'alt');
  return typeof alt === 'string' ? ` ${alt} ` : ' ';
}
