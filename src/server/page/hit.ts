import type { Hit } from './api.js';
import { createElement } from './dom.js';

function renderHighlights({ text, highlights = [] }: Hit): (Node | string)[] {
  const points = Array.from(text);
  const between = (start: number, end?: number): string => points.slice(start, end).join('');
  const pieces = highlights.flatMap(({ start, end }, index) => [
    between(highlights[index - 1]?.end ?? 0, start),
    createElement('mark', between(start, end)),
  ]);
  return [...pieces, between(highlights.at(-1)?.end ?? 0)];
}

/** Only a web address becomes a link. Any other, such as a script's, is shown as text. */
function renderLabels({ title, url }: Hit): HTMLElement[] {
  if (title === undefined && url === undefined) return [];
  const content =
    url !== undefined && /^https?:\/\//i.test(url)
      ? Object.assign(createElement('a', title ?? url), { href: url, target: '_blank', rel: 'noreferrer' })
      : [title, url].filter(Boolean).join(' · ');
  return [Object.assign(createElement('h3', content), { dir: 'auto' })];
}

export function renderHit(hit: Hit): HTMLElement {
  const facts = Object.entries(hit.metadata)
    .filter(([, value]) => value !== null)
    .map(([name, value]) => `${name}: ${typeof value === 'string' ? value : JSON.stringify(value)}`);
  const name = hit.table ? `${hit.table} ${hit.id}` : hit.id;
  const text = Object.assign(createElement('p', ...renderHighlights(hit)), { dir: 'auto' });
  const item = createElement(
    'li',
    createElement('b', name),
    createElement('small', hit.score.toFixed(4)),
    ...renderLabels(hit),
    text,
    createElement('small', facts.join(' · ')),
  );
  item.dataset['name'] = name;
  item.addEventListener('pointerenter', () => {
    for (const other of document.querySelectorAll<HTMLElement>('#compare li'))
      other.classList.toggle('same', other.dataset['name'] === name);
  });
  return item;
}
