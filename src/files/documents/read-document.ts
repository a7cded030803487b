import { readFile, stat } from 'node:fs/promises';
import { posix } from 'node:path';
import type { DocumentSpec } from '../../api/spec/document.js';
import { shorten, UserError } from '../../common/errors.js';
import { createLimitError, MAX_MESSAGE_BYTES } from '../../common/input-limits.js';
import type { ValueObject } from '../../common/json.js';
import { oneLine } from '../../common/text.js';
import type { ReadOptions } from '../read-options.js';
import type { FileRecord } from '../record.js';
import { decodeDocument } from './decode-document.js';
import { type Content, CONTENT_COLUMNS, type DocumentFile } from './document-types.js';

/** Pictures make a PDF or Word file much larger than its text. */
const MAX_BINARY_BYTES = 256 * 2 ** 20;
const MAX_TITLE_LENGTH = 300;

/** A file as one row. Throws UserError, or the system's error. */
export async function readDocument(
  file: DocumentFile,
  document: DocumentSpec,
  options: ReadOptions,
): Promise<FileRecord> {
  const { size, mtime } = await stat(file.path);
  const limit = file.type === 'pdf' || file.type === 'word' ? MAX_BINARY_BYTES : MAX_MESSAGE_BYTES;
  if (size > limit) throw new UserError(`it is over the limit of ${limit / 2 ** 20} MiB`);
  const {
    body,
    title,
    heading,
    frontmatter = null,
  } = await readContent(file, await readFile(file.path), options);
  const bytes = Buffer.byteLength(body);
  if (bytes > MAX_MESSAGE_BYTES)
    throw new UserError(`its text is too long: ${createLimitError('message').message}`);

  const { dir: folder, name } = posix.parse(file.key);
  const shown = shorten(oneLine(title?.trim() || heading?.trim() || name), MAX_TITLE_LENGTH);
  const facts = { path: file.key, folder, type: file.type, modified: mtime.toISOString() };
  // With no template every text column is indexed, and touching a file must not change its text.
  const kept = Object.entries(facts).filter(
    ([column]) => document.template ?? document.metadata.includes(column),
  );
  const value: ValueObject = {
    ...Object.fromEntries(kept),
    [document.key[0] ?? 'path']: file.key,
    title: shown,
    // For the template, which must not repeat a heading that the content has.
    heading: document.template === undefined || heading?.trim() ? null : shown,
    frontmatter,
    markdown: null,
    html: null,
    text: null,
    [CONTENT_COLUMNS[file.type]]: body,
  };
  return { line: 1, place: '', bytes, value };
}

// The readers are loaded on demand, since pods load this file and read no files.
async function readContent(
  { type }: DocumentFile,
  bytes: Buffer,
  { encoding, warn }: ReadOptions,
): Promise<Content> {
  if (type === 'pdf') return (await import('./read-pdf.js')).readPdf(bytes, warn);
  if (type === 'word') return (await import('./read-word.js')).readWord(bytes, warn);
  const text = decodeDocument(bytes, type, encoding);
  if (type === 'markdown') return (await import('./read-markdown.js')).readMarkdown(text, warn);
  if (type === 'html') return { body: text, ...(await import('./html-titles.js')).findHtmlTitles(text) };
  return { body: text };
}
