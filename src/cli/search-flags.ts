import { type Command, Option } from 'commander';
import type { SearchRequest } from '../search/request.js';
import { parseNumberFlag, readJsonFlag, wholeNumber } from './flags.js';

/** The flags that `search` and `eval` share. */
export type TuningOptions = Partial<
  Pick<
    SearchRequest,
    'fusion' | 'rrfK' | 'vectorWeight' | 'feedback' | 'ef' | 'exact' | 'generation' | 'operators' | 'typos'
  >
> & { filter?: string };

/** Those that say which chunks may match, which `ask` has too. */
export function addScopeFlags(command: Command): Command {
  return command
    .option('--filter <json>', 'conditions on metadata, such as {"price": {"lt": 100}}')
    .option('--operators', 'let "quotes" demand a phrase, and a leading minus exclude')

    .option('--generation <which>', 'the generation to ask: serving, next, previous or a number', (text) =>
      /^\d+$/.test(text) ? Number(text) : text,
    );
}

export function addTuningFlags(command: Command): Command {
  return addScopeFlags(command)
    .option('--no-typos', 'do not correct a word that no chunk has')
    .addOption(
      new Option('--fusion <method>', 'how hybrid joins its rankings').choices(['rrf', 'minmax', 'zscore']),
    )
    .option('--rrf-k <number>', "RRF's k", wholeNumber(0, 10_000))
    .option('--vector-weight <share>', "the vector ranking's share in hybrid, from 0 to 1", parseNumberFlag)
    .option('--no-feedback', 'do not rank hybrid again by its first hits')
    .option('--ef <number>', 'the least candidates that HNSW keeps', wholeNumber(1, 10_000))
    .option('--exact', 'compare every vector and score every keyword match');
}

export function parseTuning(options: TuningOptions): Partial<SearchRequest> {
  const {
    filter: text,
    fusion,
    rrfK,
    vectorWeight,
    feedback,
    ef,
    exact,
    generation,
    operators,
    typos,
  } = options;
  const filter = text === undefined ? undefined : readJsonFlag('--filter', text);
  return { filter, fusion, rrfK, vectorWeight, feedback, ef, exact, generation, operators, typos };
}
