import type { Token } from 'markdown-it';
import { unifyLineBreaks } from '../normalize-text.js';
import { ElementStack } from './element-stack.js';
import { OPTIONAL_END, PARAGRAPH, VOID } from './html-elements.js';
import { scanMarkdown } from './markdown-tokens.js';
import { writeHtml } from './read-html.js';

/** YAML or TOML at the very start. Its first line must be a setting or a comment, or the dashes are a rule. */
const FRONT_MATTER =
  /^(---|\+\+\+) *\n((?:#.{0,200}\n){0,20}[\w"'-]{1,100} *[:=][^]{0,16384}?)\n\1 *(?:\n|$)/;
const TITLE = /^title *[:=](.*)$/m;

/** CommonMark, with GitHub's tables, and with the HTML that it holds. Throws BadInput. */
export function readMarkdown(source: string): string {
  const markdown = unifyLineBreaks(source.replace(/^\uFEFF/, ''));
  const elements = new ElementStack();
  const [frontMatter = '', , settings = ''] = FRONT_MATTER.exec(markdown) ?? [];
  const title = TITLE.exec(settings)?.[1]?.trim();
  if (title && !/^[>|]/.test(title)) writeElement('title', title.replace(/^(["'])(.*)\1$/, '$2'), elements);

  scanMarkdown(markdown.slice(frontMatter.length), (token, readInline) => {
    const name = token.tag === 'p' ? PARAGRAPH : token.tag;
    if (token.nesting > 0) elements.open(name);
    else if (token.nesting < 0) elements.close(name);
    else if (token.type === 'inline')
      for (const tokens of readInline()) elements.enclose(() => writeInline(tokens, elements));
    else if (token.type === 'html_block') writeHtmlBlock(token.content, elements);
    else if (token.type === 'hr') elements.open('hr');
    else if (token.tag === 'code') writeElement('pre', token.content, elements);
  });
  return elements.finish();
}

function writeElement(name: string, text: string, elements: ElementStack): void {
  elements.open(name);
  elements.addText(text);
  elements.close(name);
}

function writeHtmlBlock(html: string, elements: ElementStack): void {
  writeHtml(html, elements);
  elements.open('hr');
}

/** A bare tag that its paragraph does not close is taken for text, as in List<String> or "put it in <head>". */
function writeInline(tokens: Token[], elements: ElementStack): void {
  const closed = new Set(tokens.map(({ type, content }) => type === 'html_inline' && content.toLowerCase()));
  function isMention(tag: string): boolean {
    const name = /^<([\w-]+)>$/.exec(tag)?.[1]?.toLowerCase();
    return name !== undefined && !VOID.has(name) && !OPTIONAL_END.has(name) && !closed.has(`</${name}>`);
  }
  for (const { type, content, children } of tokens) {
    if (type === 'html_inline' && !isMention(content)) writeHtml(content, elements);
    else if (type === 'hardbreak') elements.open('br');
    else if (type === 'softbreak') elements.addText(' ');
    else if (type === 'image') {
      elements.addText(' ');
      writeInline(children ?? [], elements);
      elements.addText(' ');
    } else elements.addText(content);
  }
}
