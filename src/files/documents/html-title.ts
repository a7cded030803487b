import { Parser } from 'htmlparser2';

const TITLE_WITHIN_LENGTH = 256 * 1024;

/** A page's title, or else its first top-level heading. */
export function findHtmlTitle(html: string): string | undefined {
  let [title, within]: [string, string | undefined] = ['', undefined];
  let pictures = 0;
  const parser: Parser = new Parser({
    onopentagname(name) {
      // A picture has a title of its own.
      if (name === 'svg') pictures++;
      else if (pictures === 0 && (name === 'title' || name === 'h1')) within ??= name;
    },
    ontext(text) {
      if (within !== undefined && pictures === 0) title += text;
    },
    onclosetag(name) {
      if (name === 'svg') pictures--;
      if (name !== within) return;
      within = undefined;
      if (title.trim() !== '') parser.pause();
    },
  });
  parser.end(html.slice(0, TITLE_WITHIN_LENGTH));
  return title.trim() || undefined;
}
