import { Parser } from 'htmlparser2';
import type { Content } from './document-types.js';

const TITLES_WITHIN_LENGTH = 256 * 1024;

/** A page's title, and its first top-level heading. Chunks take the title for a heading too. */
export function findHtmlTitles(html: string): Pick<Content, 'title' | 'heading'> {
  const found = { title: '', h1: '' };
  let within: keyof typeof found | undefined;
  let pictures = 0;
  const parser = new Parser({
    onopentagname(name) {
      // A picture has a title of its own.
      if (name === 'svg') pictures++;
      else if (pictures === 0 && (name === 'title' || name === 'h1') && found[name].trim() === '')
        within ??= name;
    },
    ontext(text) {
      if (within !== undefined && pictures === 0) found[within] += text;
    },
    onclosetag(name) {
      if (name === 'svg') pictures--;
      else if (name === within) within = undefined;
    },
  });
  parser.end(html.slice(0, TITLES_WITHIN_LENGTH));
  return { title: found.title, heading: found.h1.replace(/[¶\u200B]/g, '').trim() || found.title };
}
