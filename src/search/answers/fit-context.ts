import { estimateTokens } from '../../embedding/tokenizer.js';
import type { Hit } from '../response.js';
import type { Turn } from './request.js';

/** A passage's number, and the JSON around it. */
const PASSAGE_OVERHEAD = 20;
/** A shorter repeat between two chunks may be chance. */
const MIN_OVERLAP = 8;

/** The latest turns that fit, starting with a user's. Citations go, since their numbers are of other passages. */
export function fitHistory(history: Turn[], budget: number): { turns: Turn[]; tokens: number } {
  const turns: Turn[] = [];
  const count = (some: Turn[]): number => some.reduce((sum, { content }) => sum + estimateTokens(content), 0);
  let left = budget;
  for (const { role, content } of history.toReversed()) {
    const turn = {
      role,
      content: role === 'assistant' ? content.replace(/ ?\[\d{1,3}\]/g, '') || content : content,
    };
    if ((left -= count([turn])) < 0) break;
    turns.unshift(turn);
  }
  while (turns[0]?.role === 'assistant') turns.shift();
  return { turns, tokens: count(turns) };
}

/**
 * The best chunks that fit, as passages: those that are neighbours in a document become one. A passage has the
 * fields of its best chunk, and the place of its first. The best chunk is cut short if it does not fit alone.
 */
export function fitPassages(hits: Hit[], budget: number): Hit[] {
  const chosen: Hit[] = [];
  let left = budget;
  for (const hit of hits) {
    const room = left - PASSAGE_OVERHEAD - estimateTokens(hit.title ?? '');
    const tokens = estimateTokens(hit.text);
    if (tokens > room && chosen.length > 0) continue;
    chosen.push(tokens > room ? { ...hit, text: cutToTokens(hit.text, room) } : hit);
    left = room - tokens;
  }

  const passages: Hit[] = [];
  const taken = new Set<Hit | undefined>([undefined]);
  for (const best of chosen) {
    if (taken.has(best)) continue;
    const findChunk = (place: number): Hit | undefined =>
      chosen.find(({ id, table, chunk }) => id === best.id && table === best.table && chunk === place);
    let first = best.chunk ?? 0;
    while (findChunk(first - 1)) first--;
    let text = '';
    for (let place = first, hit = findChunk(place); hit; hit = findChunk(++place)) {
      text = text === '' ? hit.text : joinChunks(text, hit.text);
      taken.add(hit);
    }
    passages.push({ ...best, text, chunk: first });
  }
  return passages;
}

/** A chunk may start with the last sentences of the one before. */
function joinChunks(before: string, after: string): string {
  for (let length = Math.min(before.length, after.length); length >= MIN_OVERLAP; length--)
    if (before.endsWith(after.slice(0, length))) return before + after.slice(length);
  return `${before}\n\n${after}`;
}

function cutToTokens(text: string, tokens: number): string {
  let kept = text;
  while (kept.length > 1 && estimateTokens(kept) > tokens)
    kept = kept.slice(0, Math.floor(kept.length * 0.9));
  return kept.toWellFormed();
}
