import { findClusterFaults } from '../../api/cluster-rules.js';
import type { Pipeline } from '../../api/pipeline.js';
import { parsePipeline } from '../../api/validate.js';
import { UserError } from '../../common/errors.js';
import type { PipelineResource } from '../../kube/kinds.js';
import { toManifest } from '../../kube/pipeline-manifest.js';

type Validation = { valid: true; pipeline: Pipeline } | { valid: false; faults: string };

/** Checks the spec against the schema, and against the rules that hold only in a cluster. */
export function validateSpec(resource: PipelineResource): Validation {
  try {
    const pipeline = parsePipeline(toManifest(resource));
    const faults = findClusterFaults(pipeline).join('; ');
    return faults ? { valid: false, faults } : { valid: true, pipeline };
  } catch (error) {
    if (error instanceof UserError) return { valid: false, faults: error.message.replaceAll('\n', '; ') };
    throw error;
  }
}
