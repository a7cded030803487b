/** What is known of HTML's elements. Markdown and rich text are read as these too. */

const toSet = (names: string): ReadonlySet<string> => new Set(names.split(' '));

export const HEADINGS = toSet('h1 h2 h3 h4 h5 h6');
export const LISTS = toSet('ul ol menu dl');
export const CELLS = toSet('td th');
export const ROW_GROUPS = toSet('thead tbody tfoot');

/** A paragraph that no tag of the markup's own can close. No tag has such a name. */
export const PARAGRAPH = '#paragraph';

/** Those that begin and end a paragraph. */
export const BLOCKS = new Set([
  ...[PARAGRAPH, ...HEADINGS, ...LISTS, ...CELLS, ...ROW_GROUPS],
  ...toSet('address article aside blockquote body caption center dd details dialog div dt fieldset'),
  ...toSet(
    'figcaption figure footer form header hgroup hr legend li main nav p pre section summary table tr',
  ),
]);

/** Those that stand apart from the words beside them, within a line. */
export const SPACED = toSet('button del img input label math option s strike textarea');

export const VOID = toSet(
  'area base br col embed frame hr img input keygen link meta param source track wbr',
);

export const OPTIONAL_END = toSet('dd dt li p td th tr');

/** Those whose content a reader does not see, or that is not the document's own text. */
export const UNREAD = toSet(
  'annotation annotation-xml audio canvas datalist iframe nav noembed noframes noscript rp rt script select style svg template video xml',
);

/** The attributes that bear on the text. No other is kept. */
export const ATTRIBUTES = toSet('alt aria-hidden colspan hidden role rowspan style');

export type Attributes = Partial<Record<string, string>>;

export function isUnread(
  name: string,
  { hidden, role, style = '', 'aria-hidden': aria }: Attributes,
): boolean {
  return (
    UNREAD.has(name) ||
    (hidden !== undefined && hidden !== 'until-found') ||
    aria === 'true' ||
    role === 'navigation' ||
    /(?<![\w-])display\s*:\s*none/i.test(style)
  );
}

/** The open elements that a start tag ends, unless one of those `within` is open inside them. */
export function findImpliedEnds(
  name: string,
): { ends: Iterable<string>; within: Iterable<string> } | undefined {
  if (name === 'li') return { ends: ['li'], within: LISTS };
  if (name === 'dt' || name === 'dd') return { ends: ['dt', 'dd'], within: LISTS };
  if (name === 'rt' || name === 'rp') return { ends: ['rt', 'rp'], within: ['ruby'] };
  if (name === 'main') return { ends: ['nav'], within: [] };
  if (HEADINGS.has(name)) return { ends: HEADINGS, within: [] };
  if (CELLS.has(name)) return { ends: [...CELLS, 'caption'], within: [] };
  if (name === 'tr') return { ends: [...CELLS, 'caption', 'tr'], within: [] };
  return ROW_GROUPS.has(name) ? { ends: [...CELLS, 'caption', 'tr', ...ROW_GROUPS], within: [] } : undefined;
}
