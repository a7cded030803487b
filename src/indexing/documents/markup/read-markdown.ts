import type { Token } from 'markdown-it';
import { findFrontMatter } from '../../../common/front-matter.js';
import { unifyLineBreaks } from '../../../common/normalize-text.js';
import { ElementStack } from './element-stack.js';
import { OPTIONAL_END, PARAGRAPH, UNREAD, VOID } from './html-elements.js';
import { scanMarkdown } from './markdown-tokens.js';
import { writeHtml } from './read-html.js';

type WriteTags = (html: string) => void;

/** The id that a site's generator lets an author give to a heading. */
const HEADING_ID = /\{:? ?#[\w-]{1,200} ?\}$/;

/** CommonMark, with GitHub's tables, and with the HTML that it holds. Throws BadInput. */
export function readMarkdown(source: string): string {
  const markdown = unifyLineBreaks(source.replace(/^\uFEFF/, ''));
  const elements = new ElementStack();
  const { title, length = 0 } = findFrontMatter(markdown) ?? {};
  if (title) writeElement('title', title, elements);

  const toElement = createTagReader(markdown);
  const writeTags: WriteTags = (html) => writeHtml(html, elements, toElement);
  let inHeading = false;
  scanMarkdown(markdown.slice(length), (token, readInline) => {
    const name = token.tag === 'p' ? PARAGRAPH : token.tag;
    if (inHeading) token.content = token.content.replace(HEADING_ID, '');
    inHeading = token.type === 'heading_open';
    if (token.nesting > 0) elements.open(name);
    else if (token.nesting < 0) elements.close(name);
    else if (token.type === 'inline')
      for (const tokens of readInline()) elements.enclose(() => writeInline(tokens, elements, writeTags));
    else if (token.tag === 'code') writeElement('pre', token.content, elements);
    else if (token.type === 'html_block' || token.type === 'hr') {
      writeTags(token.content);
      elements.open('hr');
    }
  });
  return elements.finish();
}

/** No text is hidden by a component of MDX such as <Select>, or by a tag that is never closed. */
function createTagReader(markdown: string): (tag: string) => string {
  const closed = new Map<string, boolean>([
    ['rt', true],
    ['rp', true],
  ]);
  return (tag) => {
    const name = tag.toLowerCase();
    if (!UNREAD.has(name)) return name;
    if (!closed.has(name)) closed.set(name, new RegExp(`</${name}`, 'i').test(markdown));
    return closed.get(name) && !/^[A-Z][a-z]/.test(tag) ? name : 'span';
  };
}

function writeElement(name: string, text: string, elements: ElementStack): void {
  elements.open(name);
  elements.addText(text);
  elements.close(name);
}

/** A bare tag that its paragraph does not close is taken for text, as in List<String> or "put it in <head>". */
function writeInline(tokens: Token[], elements: ElementStack, writeTags: WriteTags): void {
  const closed = new Set(tokens.map(({ type, content }) => type === 'html_inline' && content.toLowerCase()));
  function isMention(tag: string): boolean {
    const name = /^<([\w-]+)>$/.exec(tag)?.[1]?.toLowerCase();
    return name !== undefined && !VOID.has(name) && !OPTIONAL_END.has(name) && !closed.has(`</${name}>`);
  }
  for (const { type, content, children } of tokens) {
    if (type === 'html_inline' && !isMention(content)) writeTags(content);
    else if (type === 'hardbreak') elements.open('br');
    else if (type === 'softbreak') elements.addText(' ');
    else if (type === 'image') {
      elements.addText(' ');
      writeInline(children ?? [], elements, writeTags);
      elements.addText(' ');
    } else elements.addText(content);
  }
}
