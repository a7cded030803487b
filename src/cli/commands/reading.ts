import { type Command, Option } from 'commander';
import type { EvalOptions } from './eval.js';
import type { SearchOptions } from './search.js';
import type { ReportOptions, TargetOptions } from '../client/target.js';
import { anyNumber, type Done, onPipeline, outputOption, wholeNumber } from '../flags.js';

const MODES = ['hybrid', 'vector', 'keyword'];

function tuningOptions(command: Command): Command {
  return command
    .option('--filter <json>', 'conditions on metadata, such as {"price": {"lt": 100}}')
    .addOption(
      new Option('--fusion <method>', 'how hybrid joins its rankings').choices(['rrf', 'minmax', 'zscore']),
    )
    .option('--rrf-k <number>', "RRF's k", wholeNumber(0, 10_000))
    .option('--vector-weight <share>', "the vector ranking's share in hybrid, from 0 to 1", anyNumber)
    .option('--no-feedback', 'do not rank hybrid again by its first hits')
    .option('--ef <number>', 'the least candidates that HNSW keeps', wholeNumber(1, 10_000))
    .option('--exact', 'compare every vector and score every keyword match')
    .option('--generation <which>', 'the generation to ask: serving, next, previous or a number', (text) =>
      /^\d+$/.test(text) ? Number(text) : text,
    );
}

/** With -f there is no name, so a single argument is the text. */
function nameAndText(command: Command, what: string): [string | undefined, string] {
  const [first, second] = command.args;
  if (first === undefined) command.error(`error: the ${what} is missing`);
  return second === undefined ? [undefined, first] : [first, second];
}

export function declareReadingCommands(ragctl: Command, done: Done): void {
  const search = onPipeline(ragctl, 'search')
    .description('ask an index a question')
    .argument('[question]')
    .addOption(new Option('--mode <mode>', 'how to match').choices(MODES).default('hybrid'))
    .option('--limit <number>', 'the most hits', wholeNumber(1, 1000), 10);
  tuningOptions(search)
    .option('--min-score <number>', 'leave out the hits that score less', anyNumber)
    .addOption(new Option('--chunks <which>', "each document's best chunk, or all").choices(['best', 'all']))
    .option('--highlight', "with -o json, say where the question's words are")
    .option('--columns', 'with -o json, add all stored columns')
    .addOption(outputOption())
    .action(async () =>
      done(
        await (
          await import('./search.js')
        ).search(...nameAndText(search, 'question'), search.opts<SearchOptions>()),
      ),
    );

  const analyze = onPipeline(ragctl, 'analyze')
    .description("show how the pipeline's analyzer tokenises a text")
    .argument('[text]')
    .addOption(outputOption())
    .action(async () =>
      done(
        await (
          await import('./analyze.js')
        ).analyze(...nameAndText(analyze, 'text'), analyze.opts<ReportOptions>()),
      ),
    );

  const evaluate = onPipeline(ragctl, 'eval')
    .description('measure relevance and latency on judged questions')
    .requiredOption('--queries <file>', 'JSON Lines of {"text": "...", "relevant": ["id", ...]}')
    .option('--encoding <name>', 'its encoding, if that is not Unicode')
    .addOption(new Option('--mode <mode...>', 'the modes to measure; by default all').choices(MODES))
    .addOption(new Option('--compare', 'measure each generation that is kept').conflicts('generation'));
  tuningOptions(evaluate)
    .addOption(outputOption())
    .action(async (name: string | undefined, options: EvalOptions) =>
      done(await (await import('./eval.js')).evaluate(name, options)),
    );

  onPipeline(ragctl, 'export')
    .description('print each live document as a line of JSON, in key order')
    .action(async (name: string | undefined, options: TargetOptions) =>
      done(await (await import('./export.js')).exportDocuments(name, options)),
    );

  onPipeline(ragctl, 'status')
    .description("show a pipeline's figures and conditions")
    .addOption(outputOption())
    .action(async (name: string | undefined, options: ReportOptions) =>
      done(await (await import('./status.js')).status(name, options)),
    );
}
