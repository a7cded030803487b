import type { DocumentSpec } from '../../api/spec/document.js';
import { listTemplateReferences } from '../../api/template.js';
import { UserError } from '../../common/errors.js';
import { CONTENT_COLUMNS, DOCUMENT_COLUMNS, type DocumentFile } from './document-types.js';

const FIX = 'ragctl init --input FOLDER writes a manifest for documents';

/** Warns of content that the manifest would not index well. Throws UserError if it fits no document at all. */
export function checkManifestForDocuments(
  { key, template, formats }: DocumentSpec,
  files: DocumentFile[],
): string[] {
  if (files.length === 0) return [];
  if (key.length > 1 || key.some((name) => name !== 'path' && DOCUMENT_COLUMNS.includes(name)))
    throw new UserError(`a file's key is its path, so spec.document.key must be [path]; ${FIX}`);

  const used = listTemplateReferences(template);
  const isUsed = (column: string): boolean => template === undefined || used.includes(column);
  if (!Object.values(CONTENT_COLUMNS).some(isUsed))
    throw new UserError(
      `spec.document.template names none of {{markdown}}, {{html}} and {{text}}, which hold a file's content; ${FIX}`,
    );

  return [...new Set(files.map(({ type }) => CONTENT_COLUMNS[type]))].flatMap((column) => {
    const example = files.find(({ type }) => CONTENT_COLUMNS[type] === column)?.key ?? '';
    if (!isUsed(column))
      return `spec.document.template lacks {{${column}}}, so the content of files such as ${example} is not indexed`;
    if (column === 'text' || formats?.[column] === column) return [];
    return `spec.document.formats lacks "${column}: ${column}", so the markup of files such as ${example} is indexed as text`;
  });
}
