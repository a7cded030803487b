import { UserError } from '../../common/errors.js';
import type { Target, TargetOptions } from './target.js';

/** Runs `work` on the pipeline that the command line names. Each kind of target is slow to import, so only one is loaded. */
export async function withTarget<T>(
  name: string | undefined,
  options: TargetOptions,
  work: (target: Target) => Promise<T>,
): Promise<T> {
  const { file, store: folder } = options;
  if (name !== undefined && file === undefined && folder === undefined) {
    const { openClusterTarget } = await import('./cluster-target.js');
    return work(await openClusterTarget(name, options));
  }
  if (name !== undefined || file === undefined || folder === undefined) {
    throw new UserError(
      'name the pipeline either by NAME, or by -f pipeline.yaml and --store DIR; a question of several words needs quotes',
    );
  }
  const { withEmbeddedTarget } = await import('./embedded-target.js');
  return withEmbeddedTarget(file, folder, work);
}
