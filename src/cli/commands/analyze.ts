import { type ReportOptions, withTarget } from '../client/target.js';
import { print, formatTable } from '../output/terminal.js';

export async function analyze(
  name: string | undefined,
  text: string,
  options: ReportOptions,
): Promise<number> {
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
