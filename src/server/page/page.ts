// The page at `/`. Whatever comes from the API enters it as text nodes, never as markup.

interface Hit {
  id: string;
  table?: string;
  title?: string;
  url?: string;
  score: number;
  text: string;
  metadata: Record<string, unknown>;
  highlights: { start: number; end: number }[];
}

interface Answer {
  hits: Hit[];
  warnings?: string[];
  corrections?: { typed: string; searched: string }[];
}

interface Summary {
  name: string;
  documents: number;
  chunks: number;
  pendingDocuments: number;
  incompleteDocuments: number;
  leftOutRows?: number;
  model?: string;
  metadata: string[];
}

const COUNT_EVERY_MS = 5000;
const BUSY_RETRIES = 3;

const select = (selector: string): HTMLElement => document.querySelector(selector) as HTMLElement;
const selectInput = (selector: string): HTMLInputElement => select(selector) as HTMLInputElement;
const describeError = (error: unknown): string => (error instanceof Error ? error.message : String(error));

function createElement(tag: string, ...children: (Node | string)[]): HTMLElement {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** Tries again while the pod is busy. Rejects with the API's own words. */
async function callApi(path: string, options: RequestInit = {}, retries = BUSY_RETRIES): Promise<Response> {
  const response = await fetch(path, {
    ...options,
    headers: { authorization: `Bearer ${selectInput('#token').value.trim()}` },
  });
  if (response.status === 429 && retries > 0) {
    const seconds = Number(response.headers.get('retry-after')) || 1;
    await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
    return callApi(path, options, retries - 1);
  }
  select('#sign-in').hidden = response.status !== 401;
  if (!response.ok) throw new Error(((await response.json()) as { error: string }).error);
  return response;
}

async function showCounts(): Promise<void> {
  try {
    const summary = (await (await callApi('v1/status')).json()) as Summary;
    const { documents, chunks, pendingDocuments: pending, incompleteDocuments: incomplete } = summary;
    const leftOut = summary.leftOutRows === undefined ? undefined : { 'left out': summary.leftOutRows };
    const counts = Object.entries({ documents, chunks, pending, incomplete, ...leftOut }).map(
      ([name, count]) => `${count.toLocaleString('en-US')} ${name}`,
    );
    document.title = select('#name').textContent = summary.name;
    select('#counts').textContent = [...counts, summary.model ?? 'keywords only'].join(' · ');
    selectInput('#filter').placeholder = `Filter on ${summary.metadata.join(', ') || 'nothing'}, as JSON`;
  } catch (error) {
    select('#counts').textContent = describeError(error);
  }
}

function renderHighlights({ text, highlights }: Hit): (Node | string)[] {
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

function renderHit(hit: Hit): HTMLElement {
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
    for (const other of document.querySelectorAll('li'))
      other.classList.toggle('same', other.dataset['name'] === name);
  });
  return item;
}

async function showMode(mode: string, signal: AbortSignal): Promise<void> {
  const show = (time: string, notice: string, hits: Hit[]): void => {
    select(`#${mode} h2 small`).textContent = time;
    select(`#${mode} > p`).textContent = notice;
    select(`#${mode} ol`).replaceChildren(...hits.map(renderHit));
  };
  try {
    // The filter goes as typed, so that its numbers stay exact and the API names its faults.
    const request = JSON.stringify({
      query: selectInput('#question').value,
      mode,
      highlight: true,
      operators: true,
    });
    const body = `${request.slice(0, -1)},"filter":${selectInput('#filter').value.trim() || 'null'}}`;
    const response = await callApi('v1/search', { method: 'POST', body, signal });
    const { hits, warnings = [], corrections = [] } = (await response.json()) as Answer;
    const corrected = corrections.map(
      ({ typed, searched }) => `Searched for “${searched}” instead of “${typed}”.`,
    );
    const ms = Number(response.headers.get('server-timing')?.replace(/.*=/, ''));
    show(
      `${ms.toFixed(0)} ms`,
      [...warnings, ...corrected, ...(hits.length > 0 ? [] : ['No hits.'])].join(' '),
      hits,
    );
  } catch (error) {
    if (!signal.aborted) show('', describeError(error), []);
  }
}

let currentSearch = new AbortController();

async function search(): Promise<void> {
  currentSearch.abort();
  const { signal } = (currentSearch = new AbortController());
  for (const time of document.querySelectorAll('h2 small')) time.textContent = '…';
  // One after another, so that each time is that mode's own.
  for (const mode of ['hybrid', 'vector', 'keyword']) await showMode(mode, signal);
}

for (const form of document.forms) {
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    void showCounts();
    if (selectInput('#question').value.trim()) void search();
  });
}
void showCounts();
setInterval(() => void (document.hidden || showCounts()), COUNT_EVERY_MS);
