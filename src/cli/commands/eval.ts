import { type Command, Option } from 'commander';
import type { GenerationStatus } from '../../api/status.js';
import { UserError } from '../../common/errors.js';
import { readQuestions } from '../../files/read-judged-questions.js';
import {
  EVALUATED_HITS,
  evaluateQuestions,
  type Evaluation,
  type JudgedQuestion,
} from '../../search/evaluation.js';
import { parseSearchRequest, SEARCH_MODES, type SearchRequest } from '../../search/request.js';
import { withTarget } from '../client/open-target.js';
import type { ReportOptions, Target } from '../client/target.js';
import { addTargetFlags, outputOption, toAction } from '../flags.js';
import { formatCount, formatTable, print, printMessage, showProgress } from '../output/terminal.js';
import { addTuningFlags, parseTuning, type TuningOptions } from '../search-flags.js';

interface EvalOptions extends ReportOptions, TuningOptions {
  queries: string;
  encoding?: string;
  mode?: SearchRequest['mode'][];
  compare?: boolean;
}

type Result = Evaluation & { mode: string } & Partial<
    Pick<GenerationStatus, 'role' | 'model'> & { generation: number }
  >;

export function declare(command: Command): void {
  addTargetFlags(command)
    .requiredOption('--queries <file>', 'JSON Lines of {"text": "...", "relevant": ["id", ...]}')
    .option('--encoding <name>', 'its encoding, if that is not Unicode')
    .addOption(new Option('--mode <mode...>', 'the modes to measure; by default all').choices(SEARCH_MODES))
    .addOption(new Option('--compare', 'measure each generation that is kept').conflicts('generation'));
  addTuningFlags(command).addOption(outputOption()).action(toAction(evaluate));
}

async function evaluate(name: string | undefined, options: EvalOptions): Promise<number> {
  const all = await readQuestions(options.queries, options.encoding);
  const questions = all.filter(({ relevant }) => relevant.length > 0);
  if (questions.length === 0)
    throw new UserError(`${options.queries} has no question with a relevant document`);
  if (questions.length < all.length)
    printMessage(
      `warning: left out ${formatCount(all.length - questions.length, 'question')} with no relevant document`,
    );

  const results = await withTarget(name, options, (target) => measureAll(target, questions, options));
  if (results.every(({ recall }) => recall === 0))
    printMessage('warning: no relevant document was found; are the ids those that ragctl export shows?');
  const rows = results.map(
    ({ generation = '', role = '', model = 'none', mode, ndcg, recall, medianMs, p95Ms }) => [
      ...(options.compare ? [`${generation} (${role})`, model] : []),
      mode,
      ndcg.toFixed(3),
      recall.toFixed(3),
      medianMs.toFixed(0),
      p95Ms.toFixed(0),
    ],
  );
  await print(
    options.output === 'json'
      ? `${JSON.stringify({ questions: questions.length, results })}\n`
      : formatTable([
          [
            ...(options.compare ? ['GENERATION', 'MODEL'] : []),
            'MODE',
            'NDCG@10',
            'RECALL@10',
            'MEDIAN MS',
            'P95 MS',
          ],
          ...rows,
        ]),
  );
  return 0;
}

async function measureAll(
  target: Target,
  questions: JudgedQuestion[],
  options: EvalOptions,
): Promise<Result[]> {
  const { generations } = await target.summary();
  const chooseModes = (one: GenerationStatus | undefined): EvalOptions['mode'] =>
    options.mode ?? (one && one.model === undefined ? ['keyword'] : undefined);
  if (!options.compare) {
    const { generation = 'serving' } = options;
    const asked = generations.find(({ number, role }) => generation === number || generation === role);
    // By its number, so that a promotion meanwhile does not mix two.
    return measure(target, questions, {
      ...options,
      mode: chooseModes(asked),
      generation: asked?.number ?? generation,
    });
  }

  if (generations.length === 1)
    throw new UserError(
      'there is only one generation; for a second, edit the manifest and see ragctl status',
    );
  const results: Result[] = [];
  for (const one of generations) {
    const { number: generation, role, model } = one;
    const measured = await measure(target, questions, { ...options, mode: chooseModes(one), generation });
    results.push(...measured.map((result) => ({ generation, role, model, ...result })));
  }
  return results;
}

async function measure(target: Target, questions: JudgedQuestion[], options: EvalOptions): Promise<Result[]> {
  const tuning = parseTuning(options);
  const modes = options.mode ?? SEARCH_MODES;
  const results: Result[] = [];
  let asked = 0;
  const stopProgress = showProgress(() =>
    Promise.resolve(`${asked} of ${questions.length * modes.length} searches`),
  );
  try {
    // Each question is embedded beforehand, so that no mode's time includes the provider's.
    if (modes.some((mode) => mode !== 'keyword'))
      for (const { text } of questions)
        await target.search(
          parseSearchRequest({ query: text, mode: 'vector', limit: 1, generation: options.generation }),
        );
    for (const mode of modes) {
      const evaluation = await evaluateQuestions(questions, async (query) => {
        const answer = await target.search(
          parseSearchRequest({ query, mode, limit: EVALUATED_HITS, ...tuning }),
        );
        if (answer.response.partial)
          throw new UserError(`the figures would be wrong: ${answer.response.warnings?.join('; ') ?? ''}`);
        asked++;
        return answer;
      });
      results.push({ mode, ...evaluation });
    }
  } finally {
    stopProgress();
  }
  return results;
}
