import { getField, isNumber, isObject, type Value, type ValueObject } from '../../../common/json.js';
import { listChildren, readNodeText, readNodeType } from '../../../common/rich-text.js';
import type { ElementStack } from './element-stack.js';
import { HEADINGS, PARAGRAPH } from './html-elements.js';

// ProseMirror, Lexical and Slate all store a tree of typed nodes. Their own libraries read one only with the
// application's schema, so the tree is read here, and a type that is not known keeps its text.

/** For each element, the types that stand for it, in small letters and without dashes or underscores. */
const TYPES = {
  h1: 'h1 headingone heading1',
  h2: 'h2 headingtwo heading2',
  h3: 'h3 headingthree heading3',
  h4: 'h4 headingfour heading4',
  h5: 'h5 headingfive heading5',
  h6: 'h6 headingsix heading6',
  [PARAGRAPH]: 'p paragraph codeline',
  ul: 'ul ol list bulletlist bulletedlist unorderedlist orderedlist numberedlist tasklist',
  li: 'li listitem taskitem checklistitem',
  pre: 'pre codeblock',
  table: 'table',
  tr: 'tr tablerow',
  td: 'td tablecell',
  th: 'th tableheader tableheadercell',
  br: 'br hardbreak linebreak',
  hr: 'hr horizontalrule divider',
  img: 'img image inlineimage',
  span: 'a link autolink mark overflow mention emoji',
};
const ELEMENTS = new Map(
  Object.entries(TYPES).flatMap(([name, types]) => types.split(' ').map((type) => [type, name])),
);

/** Where a node without text of its own, such as a mention or a formula, says what it shows. */
const LABELS = ['label', 'text', 'character', 'value', 'latex', 'equation', 'emoji', 'caption'];

/** The depth is that of a row's JSON, which is limited. */
export function writeEditorNodes(nodes: Value[], elements: ElementStack): void {
  const amongText = nodes.some((node) => isObject(node) && readNodeText(node) !== undefined);
  for (const node of nodes) {
    if (isObject(node)) writeNode(node, amongText, elements);
    else if (typeof node === 'string') writeLines(node, elements);
  }
}

/** Line breaks count in an editor's text, as they do not in HTML. */
export function writeLines(text: string, elements: ElementStack): void {
  for (let start = 0, end; start <= text.length; start = end + 1) {
    end = text.indexOf('\n', start);
    if (end < 0) end = text.length;
    if (start > 0) elements.open('br');
    elements.addText(text.slice(start, end));
  }
}

function writeNode(node: ValueObject, amongText: boolean, elements: ElementStack): void {
  const [lists, text, attrs] = [listChildren(node), readNodeText(node), getField(node, 'attrs')];
  if (text !== undefined && lists.length === 0) {
    writeLines(text, elements);
    return;
  }
  function read(name: string): string | undefined {
    const value = (isObject(attrs) ? getField(attrs, name) : undefined) ?? getField(node, name);
    return typeof value === 'string' || isNumber(value) ? value.toString() : undefined;
  }

  const name = chooseElement(
    foldType(readNodeType(node) ?? ''),
    read,
    amongText || getField(node, 'object') === 'text',
  );
  elements.enclose(() => {
    elements.open(name, {
      alt: read('alt') ?? read('altText'),
      colspan: read('colspan') ?? read('colSpan'),
      rowspan: read('rowspan') ?? read('rowSpan'),
    });
    const filled = lists.filter((list) =>
      list.some((child) => !isObject(child) || readNodeText(child) !== ''),
    );
    for (const children of filled) writeEditorNodes(children, elements);
    if (filled.length === 0) elements.addText(LABELS.map(read).find(Boolean) ?? '');
  });
}

function chooseElement(type: string, read: (name: string) => string | undefined, isInline: boolean): string {
  if (type === 'heading') {
    const name = read('tag') ?? `h${read('level') ?? ''}`;
    return HEADINGS.has(name) ? name : 'h1';
  }
  if (type === 'code' && !isInline) return 'pre';
  if (type === 'tablecell' && Number(read('headerState')) > 0) return 'th';
  return ELEMENTS.get(type) ?? (isInline ? 'span' : PARAGRAPH);
}

function foldType(type: string): string {
  return type.slice(0, 40).toLowerCase().replace(/[-_]/g, '');
}
