import type { PipelineSpec } from '../../api/pipeline.js';
import type { Shape, StateRecord } from './pipeline-state.js';

export function toShape({ document }: PipelineSpec): Shape {
  return { key: document.key, metadata: document.metadata.toSorted(), exclude: document.exclude.toSorted() };
}

/** The names that are not among the others, in any letter case. */
export function subtractNames(names: string[], others: string[]): string[] {
  const known = new Set(others.map((name) => name.toLowerCase()));
  return names.filter((name) => !known.has(name.toLowerCase()));
}

/** An exclusion holds for writes at once. New metadata is served only when every document has it. */
export function planShapeChanges(
  { shape, reshape, version }: StateRecord,
  wanted: Shape,
): Partial<StateRecord> {
  const { metadata, exclude } = wanted;
  const purges = subtractNames(exclude, shape.exclude).length > 0;
  const lacks = (columns: string[]): boolean => metadata.some((name) => !columns.includes(name));
  if (!purges && !reshape?.purging && !lacks(shape.metadata)) return { shape: wanted, reshape: undefined };

  // A rewrite in progress continues if the documents that it has already rewritten suit the new shape.
  const continues = reshape && !purges && !lacks([...shape.metadata, ...reshape.metadata]);
  return {
    shape: { ...wanted, metadata: subtractNames(shape.metadata, exclude) },
    reshape: {
      id: continues ? reshape.id : version + 1,
      metadata,
      purging: purges || reshape?.purging === true,
    },
  };
}
