import type { MarkupFormat } from '../../api/spec/document.js';
import { BadInput, catchBadInput } from '../../common/errors.js';
import type { Value } from '../../common/json.js';
import { findRichText } from '../../common/rich-text.js';

const SAMPLED_LENGTH = 20_000;
/** Many columns have markup in only some rows, but one stray tag in plain text is no reason. */
const MIN_SHARE = 0.05;

const HTML =
  /<\/(p|div|span|a|b|i|em|strong|li|[uo]l|h[1-6]|t[dhr]|table|pre|code|body)>|<(br ?\/?|p|li)>|<img [^<>]*src=/i;
const MARKDOWN_BLOCK = /^#{1,6} \S.*\n|\n#{1,6} \S|^```|^\|? ?:?-{3,}:? ?\|/m;
const MARKDOWN_INLINE = /\*\*[^\s*][^*\n]{0,200}\*\*|\[[^[\]\n]{1,200}\]\((https?:|[/#.])/;

/** The markup that a column's values are in, if any. */
export function detectMarkup(values: Value[]): MarkupFormat | undefined {
  if (values.filter(isRichText).length > values.length / 2) return 'richText';
  const texts = values.flatMap((value) => (typeof value === 'string' ? value.slice(0, SAMPLED_LENGTH) : []));
  // Markdown may hold HTML, while HTML's paragraphs are never Markdown.
  const markdown = texts.filter(
    (text) =>
      !/^\s*<(p|div|html|!doctype)\b/i.test(text) &&
      (MARKDOWN_BLOCK.test(text) || MARKDOWN_INLINE.test(text)),
  ).length;
  const html = texts.filter((text) => HTML.test(text)).length;
  if (Math.max(markdown, html) < Math.max(1, texts.length * MIN_SHARE)) return undefined;
  return markdown * 2 > html ? 'markdown' : 'html';
}

function isRichText(value: Value): boolean {
  const found = catchBadInput(() => findRichText(value));
  return found !== undefined && !(found instanceof BadInput);
}
