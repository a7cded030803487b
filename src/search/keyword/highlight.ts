import type { Highlight } from '../response.js';
import type { TextAnalyzer } from './text-analyzer.js';
import { isTermMatch, type Term } from './query-terms.js';

/** For each text, where it has the question's terms: in order, in code points, and with no overlap. */
export async function findHighlights(
  texts: string[],
  question: Term[],
  lexicon: TextAnalyzer,
): Promise<Highlight[][]> {
  const { grams } = lexicon.settings;
  const analysed = await lexicon.analyzeTexts(texts);
  return texts.map((text, index) => {
    const highlights: Highlight[] = [];
    let [unit, point] = [0, 0];
    [...text.matchAll(lexicon.pattern)].forEach(({ 0: word, index: start }, at) => {
      const term = analysed[index]?.terms[at] ?? '';
      const asked = question.map((one) => one.term).filter((one) => isTermMatch(term, one, grams));
      if (asked.length === 0) return;
      point += Array.from(text.slice(unit, start)).length;
      unit = start;
      const whole = [{ start: 0, end: Array.from(word).length }];
      const parts = grams ? asked.flatMap((gram) => locateGram(gram, word, grams.edge) ?? whole) : whole;
      for (const part of parts.sort((a, b) => a.start - b.start)) {
        const last = highlights.at(-1);
        if (last && last.end >= point + part.start) last.end = Math.max(last.end, point + part.end);
        else highlights.push({ start: point + part.start, end: point + part.end });
      }
    });
    return highlights;
  });
}

const fold = (text: string): string => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();

/** Where an n-gram lies in a word. Undefined if the filters changed more than case and accents. */
function locateGram(gram: string, word: string, edge: boolean): Highlight[] | undefined {
  const folded = Array.from(word, fold);
  const owners = folded.flatMap((letters, at) => Array.from({ length: letters.length }, () => at));
  const [text, sought] = [folded.join(''), fold(gram)];
  const places: Highlight[] = [];
  for (
    let at = text.indexOf(sought);
    sought && at >= 0 && (at === 0 || !edge);
    at = text.indexOf(sought, at + 1)
  )
    places.push({ start: owners[at] ?? 0, end: (owners[at + sought.length - 1] ?? 0) + 1 });
  return places.length > 0 ? places : undefined;
}
