import type { BuildStatus, GenerationStatus, RelationsStatus, ReshapeStatus } from '../../api/status.js';
import { formatCount } from './terminal.js';

export function formatGeneration({ number, model = 'no model', dimension, until }: GenerationStatus): string {
  const size = dimension === undefined ? '' : `, ${dimension} dimensions`;
  return `generation ${number}: ${model}${size}${until === undefined ? '' : `, until ${until}`}`;
}

export function formatBuild({
  state,
  percent,
  remainingDocuments,
  refusedDocuments,
  secondsLeft,
}: BuildStatus): string {
  return [
    state === 'Building'
      ? `${state} ${percent}%, ${formatCount(remainingDocuments, 'document')} to go`
      : state,
    ...(secondsLeft === undefined ? [] : [`about ${formatDuration(secondsLeft)} left`]),
    ...(refusedDocuments
      ? [`the new model refuses text of ${formatCount(refusedDocuments, 'document')}`]
      : []),
  ].join(', ');
}

export function formatReshape({ percent, purging, retesting }: ReshapeStatus): string {
  if (retesting) return `Applying the condition ${percent}%`;
  return `${purging ? 'Purging' : 'Adding metadata'} ${percent}%`;
}

export function formatRelations({ rows, touches, loading, edit }: RelationsStatus): string {
  return [
    formatCount(rows, 'related row'),
    ...(touches > 0 ? [`${formatCount(touches, 'change')} to join`] : []),
    ...(loading ? ['embedding waits for the load to end'] : []),
    ...(edit
      ? [`edit: ${edit.stage}${['Indexing', 'Joining'].includes(edit.stage) ? ` ${edit.percent}%` : ''}`]
      : []),
  ].join(', ');
}

function formatDuration(seconds: number): string {
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}
