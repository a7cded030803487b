import { type TargetOptions, withTarget } from '../client/target.js';
import { print } from '../output/terminal.js';

export async function exportDocuments(name: string | undefined, options: TargetOptions): Promise<number> {
  await withTarget(name, options, async (target) => {
    for await (const lines of target.export()) await print(lines);
  });
  return 0;
}
