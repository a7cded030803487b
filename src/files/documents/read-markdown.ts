import { parseDocument } from 'yaml';
import { findFrontMatter } from '../../common/front-matter.js';
import { isObject, parseJson, type ValueObject } from '../../common/json.js';
import type { ReadOptions } from '../read-options.js';
import type { Content } from './document-types.js';

const TITLE_WITHIN_LENGTH = 4096;

/** Sets front matter apart, since Markdown itself would take it for a rule and a heading. */
export function readMarkdown(text: string, warn: ReadOptions['warn']): Content {
  const { syntax, settings = '', title, length = 0 } = findFrontMatter(text) ?? {};
  const frontmatter = syntax === 'yaml' ? parseFrontMatter(settings) : undefined;
  if (syntax === 'yaml' && !frontmatter)
    warn?.('its front matter is not valid YAML, so only the title is read');
  const body = text.slice(length);
  return { body, frontmatter, title, heading: findHeading(body) };
}

/** Undefined for anything but a map. */
function parseFrontMatter(yaml: string): ValueObject | undefined {
  try {
    const parsed = parseDocument(yaml, { intAsBigInt: true, logLevel: 'silent', uniqueKeys: false });
    if (parsed.errors.length > 0) return undefined;
    const keepExact = (_: string, value: unknown): unknown =>
      typeof value !== 'bigint' ? value : Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
    const value = parseJson(JSON.stringify(parsed.toJS(), keepExact));
    return isObject(value) ? value : undefined;
  } catch {
    // Aliases without end, or nesting past the limit.
    return undefined;
  }
}

/** The first top-level heading, if it comes before any code, in which # starts a comment. */
function findHeading(body: string): string | undefined {
  const [start = ''] = body.slice(0, TITLE_WITHIN_LENGTH).split(/^ {0,3}(?:```|~~~)/m, 1);
  const [, hashed, underlined] = /^# +(\S.*)$|^(\S.*)\n=+ *$/m.exec(start) ?? [];
  return (hashed ?? underlined)
    ?.replace(/ #+ *$| *\{#[^}]*\}$/, '')
    .replace(/!\[[^\]]*\]\([^)]*\)/g, '')
    .replace(/\[([^\]]*)\]\([^)]*\)/g, '$1')
    .replace(/\*\*|`/g, '');
}
