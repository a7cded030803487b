import { callApi, Forbidden } from './api.js';
import { describeError, select, selectInput } from './dom.js';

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

export async function showCounts(): Promise<void> {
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
    // A tenant's token may search, but not read the status.
    select('#counts').textContent = error instanceof Forbidden ? '' : describeError(error);
  }
}
