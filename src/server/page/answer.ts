import { type Hit, postQuestion } from './api.js';
import { createButton, createElement, describeError, select } from './dom.js';
import { renderHit } from './hit.js';
import type { State } from './state.js';

type Line =
  | { type: 'text'; text: string }
  | { type: 'citation'; citation: Hit & { number: number } }
  | { type: 'done'; answer: string; finish: string; warnings?: string[] }
  | { type?: undefined; error: string };

/** Streams the answer. Each citation in it is a button that leads to its passage. */
export async function showAnswer(state: State, signal: AbortSignal): Promise<void> {
  const [section, text, notice] = [select('#answer'), select('#answer-text'), select('#answer [role=alert]')];
  const passages = new Map<string, HTMLElement>();
  let written = '';
  const write = (whole: string): void => text.replaceChildren(...linkCitations((written = whole), passages));
  for (const part of [text, notice, select('#answer ol')]) part.replaceChildren();
  Object.assign(section, { hidden: false, ariaBusy: 'true' });
  try {
    const mode = state.view === 'compare' ? 'hybrid' : state.view;
    for await (const line of readLines(
      await postQuestion('v1/answer', state, { mode, stream: true }, signal),
    )) {
      if (line.type === undefined) throw new Error(line.error);
      if (line.type === 'text') write(written + line.text);
      else if (line.type === 'citation') {
        const name = `[${line.citation.number}]`;
        const passage = Object.assign(renderHit(line.citation), { tabIndex: -1 });
        passage.prepend(createElement('span', `${name} `));
        passages.set(name, passage);
        select('#answer ol').append(passage);
      } else {
        write(line.answer);
        const cut = line.finish === 'truncated' ? ['The answer was cut short.'] : [];
        notice.textContent = [...cut, ...(line.warnings ?? [])].join(' ');
      }
    }
  } catch (error) {
    if (!signal.aborted) notice.textContent = describeError(error);
  }
  if (!signal.aborted) section.ariaBusy = 'false';
}

function linkCitations(text: string, passages: Map<string, HTMLElement>): (Node | string)[] {
  return text.split(/(\[\d+\])/).map((piece) => {
    const passage = passages.get(piece);
    return passage ? createButton(piece, () => passage.focus()) : piece;
  });
}

async function* readLines({ body }: Response): AsyncGenerator<Line> {
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = '';
  for (let read = await reader?.read(); read?.done === false; read = await reader?.read()) {
    const lines = (rest + read.value).split('\n');
    rest = lines.pop() ?? '';
    for (const line of lines) if (line) yield JSON.parse(line) as Line;
  }
}
