import { stat } from 'node:fs/promises';
import { dirname, extname, relative, resolve, sep } from 'node:path';
import type { DocumentSpec } from '../api/spec/document.js';
import { describeError, shorten } from '../common/errors.js';
import { checkManifestForDocuments } from './documents/check-manifest.js';
import { detectDocumentType, type DocumentFile } from './documents/document-types.js';
import { walkFolder } from './documents/walk-folder.js';
import { STANDARD_INPUT } from './read-text.js';

/** A document, or the path of a file of rows or messages. */
export type InputFile = DocumentFile | string;

interface Remark {
  path: string;
  text: string;
}

export interface Inputs {
  files: InputFile[];
  /** What could not be listed. With a `key`, only the documents at or below that are in doubt. */
  faults: (Remark & { key?: string })[];
  warnings: Remark[];
}

const NOT_FOR_DOCUMENTS =
  'this looks like a document, but the manifest is for a table; ragctl init --input FILE writes one for documents';

/**
 * Expands the folders among `--input`. Keys start at the folder, so they are the same from wherever the command is run.
 * With several folders or documents they start at the folder that holds them all, so that no two are alike.
 * Throws UserError if there are documents, and the manifest is not for them.
 */
export async function listInputFiles(paths: string[], document: DocumentSpec): Promise<Inputs> {
  const folders = new Set<string>();
  for (const path of paths) if (await isFolder(path)) folders.add(path);
  const named = new Set(paths.filter((path) => !folders.has(path) && isNamedDocument(path, document)));
  const root = findCommonFolder([...folders, ...[...named].map((path) => dirname(path))]);
  const toKey = (path: string): string => relative(root, path).split(sep).join('/').normalize('NFC');

  const inputs: Inputs = { files: [], faults: [], warnings: [] };
  const added = new Set<string>();
  function addDocument(path: string): boolean {
    const [type, key] = [detectDocumentType(path), toKey(path)];
    if (type && !added.has(resolve(path))) inputs.files.push({ path, key, type });
    added.add(resolve(path));
    return type !== undefined;
  }

  for (const path of paths) {
    if (named.has(path)) addDocument(path);
    else if (!folders.has(path)) {
      inputs.files.push(path);
      if ((detectDocumentType(path) ?? 'text') !== 'text')
        inputs.warnings.push({ path, text: NOT_FOR_DOCUMENTS });
    } else {
      const { files, unreadable } = await walkFolder(path);
      const others = files.filter((file) => !addDocument(file));
      for (const { path: at, error } of unreadable)
        inputs.faults.push({ path: at, key: toKey(at), text: describeError(error) });
      // An empty folder may be a volume that is not mounted, so it must not prune the whole index.
      if (others.length === files.length) inputs.faults.push({ path, text: describeEmptyFolder(others) });
      else if (others.length > 0) inputs.warnings.push({ path, text: `left out ${describeOthers(others)}` });
    }
  }
  const documents = inputs.files.filter((file) => typeof file !== 'string');
  const [path = ''] = [...folders, ...named];
  for (const text of checkManifestForDocuments(document, documents)) inputs.warnings.push({ path, text });
  return inputs;
}

export function getPath(file: InputFile): string {
  return typeof file === 'string' ? file : file.path;
}

export async function isFolder(path: string): Promise<boolean> {
  return path !== STANDARD_INPUT && (await stat(path).catch(() => undefined))?.isDirectory() === true;
}

/** Rows may be in a file of any name, above all .txt. So the manifest decides, for the types that are text. */
function isNamedDocument(path: string, { key, formats }: DocumentSpec): boolean {
  const type = detectDocumentType(path);
  if (type === undefined || type === 'pdf' || type === 'word') return type !== undefined;
  const forFolder = formats?.['markdown'] !== undefined && formats['html'] !== undefined;
  return forFolder || (type !== 'text' && key.join() === 'path');
}

function findCommonFolder(folders: string[]): string {
  const [first = resolve(), ...rest] = folders.map((folder) => resolve(folder));
  let common = first;
  const isOutside = (folder: string): boolean => relative(common, folder).split(sep)[0] === '..';
  while (rest.some(isOutside)) common = dirname(common);
  return common;
}

function describeOthers(files: string[]): string {
  const extensions = [...new Set(files.map((file) => extname(file).toLowerCase() || 'no extension'))].sort();
  const count =
    files.length === 1
      ? '1 file of another type'
      : `${files.length.toLocaleString('en-US')} files of other types`;
  return `${count} (${shorten(extensions.join(', '), 200)})`;
}

function describeEmptyFolder(others: string[]): string {
  const fault = 'the folder has no Markdown, text, HTML, PDF or Word file';
  if (others.length === 0) return fault;
  return `${fault}, only ${describeOthers(others)}; name files of rows themselves, as in --input data/*.csv`;
}
