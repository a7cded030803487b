import type { AnalyzerSettings } from '../../api/analyzer.js';

const PUNCTUATION = String.raw`!-/:-@\[-\x60{-~`;

/**
 * Matches each token that SurrealDB's tokenizers make, less those of punctuation alone, which are no search terms.
 * `search::analyze` gives no places, and a text cut here can be analysed from a cache of its words.
 */
export function buildTokenPattern({ tokenizers }: AnalyzerSettings): RegExp {
  const has = (name: AnalyzerSettings['tokenizers'][number]): boolean => tokenizers.includes(name);
  const inner = has('class') ? '' : String.raw`\p{N}${has('punct') ? '' : PUNCTUATION}`;
  if (!has('camel')) return new RegExp(String.raw`[\p{Alphabetic}${inner}]+|\p{N}+`, 'gu');
  // A letter starts a token after anything but a letter, and a capital also after a small letter.
  const letters = String.raw`(?=\p{Alphabetic})\p{Uppercase}*(?:(?!\p{Uppercase})\p{Alphabetic})*`;
  return new RegExp(inner ? `${letters}[${inner}]*|[${inner}]+` : String.raw`${letters}|\p{N}+`, 'gu');
}
