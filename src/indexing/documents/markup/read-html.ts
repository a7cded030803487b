import { Tokenizer } from 'htmlparser2';
import { ElementStack } from './element-stack.js';
import { ATTRIBUTES, type Attributes } from './html-elements.js';

/** Enough for any description of an image. */
const MAX_ATTRIBUTE_LENGTH = 4096;

/** Feeds wrap a whole value in this. */
const WRAPPED = /^\s*<!\[CDATA\[/;

export function readHtml(html: string): string {
  const elements = new ElementStack();
  writeHtml(unwrap(html), elements);
  return elements.finish();
}

function unwrap(html: string): string {
  const start = WRAPPED.exec(html)?.[0].length;
  return start === undefined ? html : html.slice(start).replace(']]>', '');
}

/** Elements stay open at the end, since Markdown gives its HTML in fragments. `toElement` names a tag's element. */
export function writeHtml(
  html: string,
  elements: ElementStack,
  toElement = (tag: string): string => tag.toLowerCase(),
): void {
  let [tag, attribute, value] = ['', '', ''];
  let attributes: Attributes = {};
  const isInForeignContext = (): boolean => elements.isOpen('svg') || elements.isOpen('math');
  const ignore = (): void => undefined;
  function addToValue(text: string): void {
    if (value.length < MAX_ATTRIBUTE_LENGTH) value += text.slice(0, MAX_ATTRIBUTE_LENGTH - value.length);
  }

  const tokenizer = new Tokenizer(
    { decodeEntities: true, recognizeSelfClosing: true },
    {
      ontext: (start, end) => elements.addText(html.slice(start, end)),
      ontextentity: (codePoint) => elements.addText(String.fromCodePoint(codePoint)),
      onopentagname: (start, end) => void ([tag, attributes] = [toElement(html.slice(start, end)), {}]),
      onattribname: (start, end) => void ([attribute, value] = [html.slice(start, end).toLowerCase(), '']),
      onattribdata: (start, end) => addToValue(html.slice(start, end)),
      onattribentity: (codePoint) => addToValue(String.fromCodePoint(codePoint)),
      onattribend() {
        if (ATTRIBUTES.has(attribute)) attributes[attribute] ??= value;
      },
      onopentagend: () => elements.open(tag, attributes),
      // As in XHTML. A browser would leave the element open, and <script/> would hide the rest of the page.
      onselfclosingtag() {
        elements.open(tag, attributes);
        if (elements.isOpen(tag)) elements.close(tag);
      },
      onclosetag: (start, end) => elements.close(toElement(html.slice(start, end))),
      // A browser hides it, but Confluence keeps code and the words of links there.
      oncdata: (start, end, markLength) => elements.addText(html.slice(start, end - markLength)),
      oncomment: ignore,
      ondeclaration: ignore,
      onprocessinginstruction: ignore,
      onend: ignore,
      isInForeignContext,
    },
  );
  tokenizer.write(html);
  tokenizer.end();
}
