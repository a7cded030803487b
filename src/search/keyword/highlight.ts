import type { Highlight } from '../response.js';
import { isTermMatch, type Term } from './query-terms.js';
import type { TextAnalyzer } from './text-analyzer.js';

/** For each text, where it has the query's terms: in order, in code points, and with no overlap. */
export async function findHighlights(
  texts: string[],
  queryTerms: Term[],
  analyzer: TextAnalyzer,
): Promise<Highlight[][]> {
  const { grams } = analyzer.settings;
  const analyzed = await analyzer.analyzeTexts(texts);
  return texts.map((text, index) => {
    const highlights: Highlight[] = [];
    let [codeUnit, codePoint] = [0, 0];
    [...text.matchAll(analyzer.pattern)].forEach(({ 0: word, index: start }, at) => {
      const term = analyzed[index]?.terms[at] ?? '';
      const matched = queryTerms.map((one) => one.term).filter((one) => isTermMatch(term, one, grams));
      if (matched.length === 0) return;
      codePoint += Array.from(text.slice(codeUnit, start)).length;
      codeUnit = start;
      const whole = [{ start: 0, end: Array.from(word).length }];
      const parts = grams ? matched.flatMap((gram) => locateGram(gram, word, grams.edge) ?? whole) : whole;
      for (const part of parts.sort((a, b) => a.start - b.start)) {
        const last = highlights.at(-1);
        if (last && last.end >= codePoint + part.start) last.end = Math.max(last.end, codePoint + part.end);
        else highlights.push({ start: codePoint + part.start, end: codePoint + part.end });
      }
    });
    return highlights;
  });
}

const fold = (text: string): string => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();

/** Where an n-gram lies in a word. Undefined if the filters changed more than case and accents. */
function locateGram(gram: string, word: string, edge: boolean): Highlight[] | undefined {
  const folded = Array.from(word, fold);
  const sourceIndexes = folded.flatMap((letters, at) => Array.from({ length: letters.length }, () => at));
  const [text, sought] = [folded.join(''), fold(gram)];
  const ranges: Highlight[] = [];
  for (
    let at = text.indexOf(sought);
    sought && at >= 0 && (at === 0 || !edge);
    at = text.indexOf(sought, at + 1)
  )
    ranges.push({ start: sourceIndexes[at] ?? 0, end: (sourceIndexes[at + sought.length - 1] ?? 0) + 1 });
  return ranges.length > 0 ? ranges : undefined;
}
