import type { AnalyzedText, Analyzer, Extent, Word } from '../analysis/analyzer.js';
import { isTermMatch } from '../analysis/grams.js';
import { packTerms, TermDictionary } from '../cache/packed-terms.js';
import type { Alternative, KeywordQuery } from '../query/keyword-query.js';
import type { Highlight } from '../response.js';
import { Matcher, type Place } from './matcher.js';

/** For each text, where it has what the query asks for: in order, in code points, and with no overlap. */
export async function findHighlights(
  texts: string[],
  query: KeywordQuery,
  analyzer: Analyzer,
): Promise<Highlight[][]> {
  const { grams } = analyzer;
  // A title has no weight, and no place of its own.
  const clauses = [
    ...query.clauses.filter(({ weight }) => weight > 0).map((one) => one.alternatives),
    ...query.required,
  ];
  const asked = [...new Set(clauses.flat().flatMap(({ steps }: Alternative) => steps.flat()))];
  const dictionary = new TermDictionary();
  const analyzed = await analyzer.analyze(texts);
  const packed = analyzed.map((one) => packTerms(one, dictionary, () => false));
  const matcher = new Matcher(clauses, dictionary, grams);

  return texts.map((text, index) => {
    const { words } = analyzed[index] as AnalyzedText;
    const toExtent = (word: Word): Extent =>
      word.affixed && asked.includes(word.affixed.term) ? word.affixed : word;
    function locate({ start, end }: Place): Extent[] {
      const [first, last] = [words[start] as Word, words[end - 1] as Word];
      const whole = [{ start: toExtent(first).start, end: toExtent(last).end }];
      if (!grams || first !== last) return whole;
      const matched = asked.filter((gram) => isTermMatch(first.terms[0] ?? '', gram, grams));
      return matched.flatMap((gram) => locateGram(gram, first, grams.edge) ?? whole);
    }
    if (!matcher.load(packed[index] as Int32Array)) return [];
    return toHighlights(
      text,
      clauses.flatMap((_, clause) => matcher.find(clause).flatMap(locate)),
    );
  });
}

function toHighlights(text: string, extents: Extent[]): Highlight[] {
  const merged: Extent[] = [];
  for (const { start, end } of extents.sort((a, b) => a.start - b.start)) {
    const last = merged.at(-1);
    if (last && last.end >= start) last.end = Math.max(last.end, end);
    else merged.push({ start, end });
  }
  let [codeUnit, codePoint] = [0, 0];
  function advance(to: number): number {
    codePoint += Array.from(text.slice(codeUnit, to)).length;
    codeUnit = to;
    return codePoint;
  }
  return merged.map(({ start, end }) => ({ start: advance(start), end: advance(end) }));
}

const fold = (text: string): string => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();

/** Where an n-gram lies in a word. Undefined if the filters changed more than case and accents. */
function locateGram(gram: string, word: Word, edge: boolean): Extent[] | undefined {
  let [text, offset] = ['', word.start];
  const sources: Extent[] = [];
  for (const character of word.text) {
    const source = { start: offset, end: (offset += character.length) };
    for (text += fold(character); sources.length < text.length;) sources.push(source);
  }
  const sought = fold(gram);
  const extents: Extent[] = [];
  for (
    let at = text.indexOf(sought);
    sought && at >= 0 && (at === 0 || !edge);
    at = text.indexOf(sought, at + 1)
  )
    extents.push({ start: sources[at]?.start ?? 0, end: sources[at + sought.length - 1]?.end ?? 0 });
  return extents.length > 0 ? extents : undefined;
}
