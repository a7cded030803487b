import type { Language } from '../../api/analyzer.js';

/** What the package's lists lack, mostly question words. */
const ADDED: Partial<Record<Language, string>> = {
  arabic: 'لماذا',
  danish: 'hvem hvordan hvornår hvorfor hvilken hvilke hvilket kan',
  dutch: 'waar wanneer waarom welke welk',
  english: 'a',
  french: 'quoi comment où quand pourquoi',
  german: 'wer wann warum',
  greek: 'τι πότε γιατί',
  italian: 'cosa quando quali qual',
  portuguese: 'onde porque quais é',
  russian: 'почему какие какое',
  tamil: 'எப்படி எங்கே எப்போது எது',
  turkish: 'nedir mi',
};

export type StopWords = (word: string) => boolean;

/** The test for a language's stop words, or for the given ones. */
export async function loadStopWords(language: Language, given: string[] | undefined): Promise<StopWords> {
  const fold = (word: string): string => {
    const lower = word
      .toLocaleLowerCase(language === 'turkish' ? 'tr' : 'en')
      .replaceAll('’', "'")
      .normalize('NFKC');
    // The Romanian list has the older cedillas.
    if (language === 'romanian') return lower.replaceAll('ș', 'ş').replaceAll('ț', 'ţ');
    // The Greek list has no accents and no final sigma.
    return language === 'greek' ? lower.normalize('NFD').replace(/\p{M}/gu, '').replaceAll('ς', 'σ') : lower;
  };
  const words = new Set((given ?? (await loadList(language))).map(fold));
  return (word) => words.has(/^[a-z]*$/.test(word) ? word : fold(word));
}

async function loadList(language: Language): Promise<string[]> {
  if (language === 'none') return [];
  const { stopwords } = (await import(/* @vite-ignore */ `@orama/stopwords/${language}`)) as {
    stopwords: string[];
  };
  return [...stopwords, ...(ADDED[language]?.split(' ') ?? [])];
}
