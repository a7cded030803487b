import { isDeepStrictEqual } from 'node:util';
import { serializeCondition } from '../../api/condition.js';
import type { PipelineSpec } from '../../api/pipeline.js';
import { listFormats } from '../../api/recipe.js';
import { getRootTable, resolveRelations } from '../../api/relations.js';
import type { DocumentSpec } from '../../api/spec/document.js';
import { listReferencedColumns, usesPath } from '../../api/template.js';
import { type Derivation, getDerivation, type Shape, type StateRecord } from './pipeline-state.js';

export function toShape(spec: PipelineSpec): Shape {
  const { document } = spec;
  const [derived, table, relations] = [toDerivation(document), getRootTable(spec), resolveRelations(spec)];
  return {
    key: document.key,
    metadata: document.metadata.toSorted(),
    exclude: document.exclude.toSorted(),
    ...(document.where && { where: serializeCondition(document.where) }),
    ...(table !== undefined && { table }),
    ...(relations.length > 0 && { relations: JSON.stringify(relations) }),
    ...(Object.keys(derived).length > 0 && { derived }),
  };
}

function toDerivation(document: DocumentSpec): Derivation {
  const { title, url, metadata } = document;
  const formats = listFormats(document).filter(([path]) => usesPath(title, path));
  return {
    ...(title !== undefined && { title }),
    ...(url !== undefined && { url }),
    ...(formats.length > 0 && { formats }),
    ...(metadata.some((name) => name.includes('.')) && { paths: true }),
  };
}

/** The names that are not among the others, in any letter case. */
export function subtractNames(names: string[], others: string[]): string[] {
  const known = new Set(others.map((name) => name.toLowerCase()));
  return names.filter((name) => !known.has(name.toLowerCase()));
}

/** All but metadata holds for writes at once. New metadata is served only when every document has it. */
export function planShapeChanges(record: StateRecord, wanted: Shape): Partial<StateRecord> {
  const { shape, reshape, version } = record;
  const { derived, ...columns } = wanted;
  const { metadata, exclude } = columns;
  const purges = subtractNames(exclude, shape.exclude).length > 0;
  const rederives = !isDeepStrictEqual(derived, getDerivation(record));
  const [purging, rederiving] = [purges || reshape?.purging === true, rederives || reshape?.rederiving];
  const lacks = (held: string[]): boolean => metadata.some((name) => !held.includes(name));
  if (!purging && !rederiving && !lacks(shape.metadata)) return { shape: wanted, reshape: undefined };

  // A rewrite in progress continues if the documents that it has already rewritten suit the new shape.
  const continues = reshape && !purges && !rederives && !lacks([...shape.metadata, ...reshape.metadata]);
  const served = shape.metadata.filter((name) =>
    listReferencedColumns(name).every((column) => subtractNames([column], exclude).length > 0),
  );
  return {
    shape: { ...columns, metadata: served, ...(shape.derived && { derived: shape.derived }) },
    reshape: {
      id: continues ? reshape.id : version + 1,
      metadata,
      purging,
      ...(rederiving && { rederiving, ...(derived && { derived }) }),
    },
  };
}
