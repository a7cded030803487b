import type { Analyzer, Word, WordRange } from '../analysis/analyzer.js';
import { type Alternative, type Steps, toAlternative, toSteps } from './keyword-query.js';

/** So that the word that was typed ranks first. */
const SYNONYM_WEIGHT = 0.7;

interface Member {
  /** One for each of its words. */
  keys: string[];
  steps: Steps;
  group: Member[];
}

const toKey = ({ affixed, terms }: Word): string => affixed?.term ?? terms.at(-1) ?? '';

/** `spec.search.synonyms`, in the terms of one generation. */
export class Synonyms {
  private constructor(private readonly byFirstWord: Map<string, Member[]>) {}

  static async load(groups: string[][], analyzer: Analyzer): Promise<Synonyms> {
    const analyzed = await analyzer.analyze(groups.flat());
    const byFirstWord = new Map<string, Member[]>();
    for (const { length } of groups) {
      const group: Member[] = [];
      for (const { words } of analyzed.splice(0, length)) {
        if (!words[0]) continue;
        const member = { keys: words.map(toKey), steps: toSteps(words, analyzer), group };
        group.push(member);
        byFirstWord.set(toKey(words[0]), [...(byFirstWord.get(toKey(words[0])) ?? []), member]);
      }
    }
    return new Synonyms(byFirstWord);
  }

  /** Where a question first has a member of a group, with the group's other members. */
  *find(words: Word[]): Generator<{ range: WordRange; others: Alternative[] }> {
    const keys = words.map(toKey);
    const found = new Set<Member>();
    for (const [first, key] of keys.entries())
      for (const member of this.byFirstWord.get(key) ?? []) {
        if (found.has(member) || !member.keys.every((one, at) => one === keys[first + at])) continue;
        found.add(member);
        const others = member.group
          .filter((other) => other !== member)
          .map(({ steps }) => toAlternative(steps, { weight: SYNONYM_WEIGHT }));
        yield { range: { first, count: member.keys.length }, others };
      }
  }
}
