import type { Command } from 'commander';
import { withTarget } from '../client/open-target.js';
import type { ReportOptions } from '../client/target.js';
import { addTargetFlags, outputOption, readNameAndText, toAction } from '../flags.js';
import { formatTable, print } from '../output/terminal.js';

export function declare(command: Command): void {
  addTargetFlags(command)
    .argument('[text]')
    .addOption(outputOption())
    .action(toAction(() => analyze(...readNameAndText(command, 'text'), command.opts<ReportOptions>())));
}

async function analyze(name: string | undefined, text: string, options: ReportOptions): Promise<number> {
  const analysis = await withTarget(name, options, (target) => target.analyze(text));
  const rows = analysis.tokens.map(({ token, terms, stopWord }) => [
    token,
    terms.join(' '),
    stopWord ? 'stop word' : '',
  ]);
  await print(
    options.output === 'json'
      ? `${JSON.stringify(analysis)}\n`
      : `${formatTable([['TOKEN', 'TERMS', ''], ...rows])}\nAs a question: ${analysis.questionTerms.join(' ') || 'no terms'}\n`,
  );
  return 0;
}
