import { findMistypedName, findSimilarName, normalizeName } from '../common/suggest-names.js';
import { listConditionColumns } from './condition.js';
import type { PipelineSpec } from './pipeline.js';
import { isRelationPath, listFirstSteps, listParentColumns, resolveRelations } from './relations.js';
import { hasDeletedColumn } from './spec-warnings.js';
import type { Warning } from './status.js';
import { listTemplateReferences } from './template.js';

/** The effect of naming a column that no row has, for each manifest field. */
const CONSEQUENCES = {
  'document.key': 'every row is refused',
  'document.where': 'the condition takes it for null in every row',
  'document.relations': "no document has that relation (join names the parent's column first)",
  'document.template': 'it adds no text',
  'document.formats': 'that format is given to nothing',
  'document.metadata': 'it is null in every document',
  'document.title': 'it adds nothing to the title',
  'document.url': 'no document has a URL',
  'document.types': 'that type is given to nothing',
  'document.exclude': 'that leaves nothing out',
  'source.versionColumn': 'it orders nothing',
  'source.deletedColumn': 'no row has counted as a delete',
};

/** One place where a manifest names a column, or a path into one. */
export interface ColumnUse {
  field: keyof typeof CONSEQUENCES;
  name: string;
}

/** The uses of the root's columns. */
export function listColumnUses(spec: PipelineSpec): ColumnUse[] {
  const { document, source } = spec;
  const uses = (field: ColumnUse['field'], names: string[]): ColumnUse[] =>
    [...new Set(names)].map((name) => ({ field, name }));
  // Paths into relations are checked with the manifest.
  const ownUses = (field: ColumnUse['field'], names: string[]): ColumnUse[] =>
    uses(field, names).filter(({ name }) => !isRelationPath(spec, name));
  return [
    ...uses('document.key', document.key),
    ...uses('document.where', listConditionColumns(document.where)),
    ...uses('document.relations', listParentColumns(listFirstSteps(resolveRelations(spec)))),
    ...ownUses('document.template', listTemplateReferences(document.template)),
    ...ownUses('document.formats', Object.keys(document.formats ?? {})),
    ...ownUses('document.metadata', document.metadata),
    ...ownUses('document.title', listTemplateReferences(document.title)),
    ...ownUses('document.url', listTemplateReferences(document.url)),
    ...ownUses('document.types', Object.keys(document.types)),
    ...uses('document.exclude', document.exclude),
    ...uses('source.versionColumn', source.versionColumn === undefined ? [] : [source.versionColumn]),
    ...uses('source.deletedColumn', hasDeletedColumn(spec) ? [source.deletedColumn] : []),
  ];
}

const PATH_FIELDS = new Set(
  ['where', 'template', 'formats', 'metadata', 'title', 'url'].map((name) => `document.${name}`),
);

export function takesPaths({ field }: ColumnUse): boolean {
  return PATH_FIELDS.has(field);
}

export function isPath(use: ColumnUse): boolean {
  return takesPaths(use) && use.name.includes('.');
}

/** Whether documents keep the column, so that they can show that a row had it. */
export function isStored({ field }: ColumnUse): boolean {
  return field !== 'document.exclude' && field !== 'source.deletedColumn';
}

/** Whether one of the columns is the one that is named. An exclusion holds in any letter case. */
export function isAmong({ field, name }: ColumnUse, columns: string[]): boolean {
  if (field !== 'document.exclude') return columns.includes(name);
  const lower = name.toLowerCase();
  return columns.some((column) => column.toLowerCase() === lower);
}

/** The uses that match no column or path that has been seen. */
export function findUnmetUses(
  uses: ColumnUse[],
  seen: { names: Iterable<string>; paths: Iterable<string> },
): ColumnUse[] {
  const [names, paths] = [[...seen.names], new Set(seen.paths)];
  return uses.filter((use) => !isAmong(use, names) && !(isPath(use) && paths.has(use.name)));
}

/** The columns that a misspelt name may have meant. Those that the manifest already names correctly are left out. */
export function findCandidateColumns(use: ColumnUse, spec: PipelineSpec, columns: string[]): string[] {
  // Where a path's column is there, what is wrong lies within it.
  if (isPath(use) && columns.includes(use.name.replace(/\..*/s, ''))) return [];
  const settled = listColumnUses(spec).filter(
    ({ field }) =>
      field === use.field ||
      field === 'document.exclude' ||
      (use.field === 'document.exclude' && field !== 'document.types'),
  );
  return columns.filter((column) => !settled.some((other) => isAmong(other, [column])));
}

/**
 * Warns about a name that is not among the rows' columns. Unless that is `certain`, the source may have left the column
 * out on purpose, so there is a warning only if a column with nearly the same name exists.
 */
export function checkMissingColumn(
  use: ColumnUse,
  spec: PipelineSpec,
  columns: string[],
  certain: boolean,
): Warning[] {
  const near = (certain ? findSimilarName : findMistypedName)(
    use.name,
    findCandidateColumns(use, spec, columns),
  );
  return certain || near !== undefined ? [buildMissingColumnWarning(use, near)] : [];
}

/** `near` is the column to suggest. `lacking` says where the name was looked for. */
export function buildMissingColumnWarning(
  use: ColumnUse,
  near: string | undefined,
  lacking = 'no row has',
): Warning {
  const { field, name } = use;
  const what = `${isPath(use) ? 'the column or path' : 'the column'} ${JSON.stringify(name)}`;
  const fault = `${lacking} ${what} that spec.${field} names, so ${CONSEQUENCES[field]}`;
  const guess = near === undefined ? undefined : JSON.stringify(near);
  if (field === 'document.exclude') {
    const leak = 'leaks: it is stored, and may be embedded and returned';
    return {
      reason: 'ExcludedColumnMissing',
      message: guess
        ? `${fault}; did you mean ${guess}? Until the name is corrected, that column ${leak}`
        : `${fault}; correct the name or remove it. If the column has another name, it ${leak}`,
    };
  }
  const json = isPath(use) ? ', and give a column that holds JSON as text the type json' : '';
  return {
    reason: 'ColumnMissing',
    message: `${fault}; ${guess ? `did you mean ${guess}?` : `check the name${json}`}`,
  };
}

/** The effect of a row that spells a column in another way, for the fields where that does harm. */
const RESPELT: Partial<Record<ColumnUse['field'], string>> = {
  'document.exclude': 'it leaks',
  'document.metadata': 'filters take that for null in them',
  'document.where': 'the condition takes that for null in them',
};

/** Warns of columns that are another spelling of one in those fields, which other rows spell correctly. */
export function findRespeltColumns(spec: PipelineSpec, columns: string[]): Warning[] {
  const uses = listColumnUses(spec);
  const unnamed = columns.filter((column) => !uses.some((use) => isAmong(use, [column]))).sort();
  return uses
    .filter((use) => use.field in RESPELT && isAmong(use, columns))
    .flatMap(({ field, name }) =>
      unnamed
        .filter((column) => normalizeName(column) === normalizeName(name))
        .map((column) => ({
          reason: 'ColumnRespelt',
          message: `some rows have the column ${JSON.stringify(column)}, which is not the ${JSON.stringify(name)} of spec.${field}, so ${RESPELT[field] ?? ''}; add it there, and correct the source`,
        })),
    );
}
