import { dropIndexes, isWithin } from '../common/paths.js';

/** The fields of `spec.document` that are templates. */
export const TEMPLATE_FIELDS = ['template', 'title', 'url'] as const;

export type TemplatePart = { text: string } | { column: string };

/** Splits `{{column}}` references from literal text. Throws a SyntaxError that says what is wrong. */
export function parseTemplate(template: string): TemplatePart[] {
  return template.split(/\{\{([^{}]*)\}\}/).map((piece, index) => {
    if (index % 2 === 0) {
      if (piece.includes('{{')) throw new SyntaxError('a "{{" has no closing "}}"');
      return { text: piece };
    }
    const column = piece.trim();
    if (column === '') throw new SyntaxError('"{{}}" names no column');
    if (/^[#/>!.]|\|/.test(column)) {
      throw new SyntaxError(`"{{${piece}}}" is not a column name; a template has no sections or filters`);
    }
    return { column };
  });
}

/** The references of a template, as written: a column's name, or a dotted path into a JSON column. */
export function listTemplateReferences(template: string | undefined): string[] {
  return parseTemplate(template ?? '').flatMap((part) => ('column' in part ? [part.column] : []));
}

/** The columns that a reference may mean: one of that very name, or the one that its path starts in. */
export function listReferencedColumns(reference: string): string[] {
  return [...new Set([reference, reference.replace(/\..*/s, '')])];
}

/** Whether the template's text has the value at the path, a part of it, or a value that holds it. */
export function usesPath(template: string | undefined, path: string): boolean {
  const general = dropIndexes(path);
  return listTemplateReferences(template)
    .map(dropIndexes)
    .some((reference) => isWithin(reference, general) || isWithin(general, reference));
}

/** The names that stand in single braces, as other template languages write a column. */
export function findSingleBraces(template: string | undefined): string[] {
  const names = parseTemplate(template ?? '').flatMap((part) =>
    'text' in part ? (part.text.match(/\{ *[\p{L}_][\p{L}\p{M}\p{N}_. -]*\}/gu) ?? []) : [],
  );
  return [...new Set(names.map((name) => name.slice(1, -1).trim()))];
}
