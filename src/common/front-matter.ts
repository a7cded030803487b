import { parseDocument } from 'yaml';

export interface FrontMatter {
  syntax: 'yaml' | 'toml';
  /** What stands between its two marks. */
  settings: string;
  title: string | undefined;
  /** Of the whole block, after which the Markdown starts. */
  length: number;
}

const YAML_BLOCK = /^---[ \t]*\n([^]{0,65536}?\n)(?:---|\.\.\.)[ \t]*(?:\n|$)/;
const TOML_BLOCK = /^\+\+\+[ \t]*\n([^]{0,65536}?\n)\+\+\+[ \t]*(?:\n|$)/;
const SETTING = /^[^\s#:=]{1,100} {0,100}[:=]/m;
/** A line that is no setting, comment or list item, and does not go on from the one before. */
const PROSE_LINE = /^(?![\s#\]}-]|$|[^:\n]{1,100}:)/m;
const TITLE = /^["']?title["']? *[:=](.*(?:\n[ \t].*){0,20})/m;
const MAX_TITLE_LENGTH = 1000;

/**
 * The YAML or TOML at the start of Markdown whose lines end in LF. It is known by its shape, since people leave slips
 * in it that a parser would refuse. Prose between two rules is not front matter.
 */
export function findFrontMatter(markdown: string): FrontMatter | undefined {
  const syntax = markdown.startsWith('+') ? 'toml' : 'yaml';
  const [whole, settings = ''] = (syntax === 'toml' ? TOML_BLOCK : YAML_BLOCK).exec(markdown) ?? [];
  if (whole === undefined || !SETTING.test(settings)) return undefined;
  if (syntax === 'yaml' && PROSE_LINE.test(settings)) return undefined;
  return { syntax, settings, title: readTitle(settings), length: whole.length };
}

/** TOML quotes a line as YAML does. A title that is not valid in either, as with a bare colon, is taken as written. */
function readTitle(settings: string): string | undefined {
  const written = TITLE.exec(settings)?.[1]?.slice(0, MAX_TITLE_LENGTH) ?? '';
  if (/^\s*[[{]/.test(written)) return written.trim();
  const parsed = parseDocument(`title: ${written}`, { schema: 'failsafe', logLevel: 'silent' });
  const title = parsed.errors.length > 0 ? written : parsed.get('title');
  return (typeof title === 'string' && title.trim()) || undefined;
}
