import type { Language } from '../../api/analyzer.js';

export type Stemmer = (word: string) => string;

/** Longer words are no language's, and a stemmer's time can grow with the square of the length. */
const MAX_LENGTH = 64;

/** Snowball's stemmer for a language. Stems are stored, so package.json pins both packages to one version. */
export async function loadStemmer(language: Language): Promise<Stemmer> {
  if (language === 'none') return (word) => word;
  // Orama's English stemmer is Porter's first, and not Snowball's.
  const stem =
    language === 'english'
      ? (await import('porter2')).stem
      : ((await import(/* @vite-ignore */ `@orama/stemmers/${language}`)) as { stemmer: Stemmer }).stemmer;
  return (word) => (word.length > MAX_LENGTH ? word : stem(word) || word);
}
