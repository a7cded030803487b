import { type TargetOptions, withTarget } from './target.js';
import { output } from './terminal.js';

export async function exportDocuments(name: string | undefined, options: TargetOptions): Promise<number> {
  await withTarget(name, options, async (target) => {
    for await (const lines of target.export()) await output(lines);
  });
  return 0;
}
