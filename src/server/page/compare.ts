import { type Hit, search } from './api.js';
import { describeError, select } from './dom.js';
import { renderHit } from './hit.js';
import type { State } from './state.js';

/** The three modes side by side. They are asked one after another, so that each time is that mode's own. */
export async function showComparison(state: State, signal: AbortSignal): Promise<void> {
  const modes = ['hybrid', 'vector', 'keyword'];
  for (const mode of modes) show(mode, state.query ? '…' : '', '', []);
  for (const mode of state.query ? modes : []) {
    try {
      const { time, notice, hits } = await search(state, { mode }, signal);
      show(mode, time, notice, hits);
    } catch (error) {
      if (!signal.aborted) show(mode, '', describeError(error), []);
    }
  }
}

function show(mode: string, time: string, notice: string, hits: Hit[]): void {
  select(`#${mode} h2 small`).textContent = time;
  select(`#${mode} > p`).textContent = notice;
  select(`#${mode} ol`).replaceChildren(...hits.map(renderHit));
}
