import { extname } from 'node:path';
import type { DocumentSpec } from '../../api/spec/document.js';
import type { Value } from '../../common/json.js';

/** The column that takes each type's content. Markup has columns of its own, since `document.formats` goes by column. */
export const CONTENT_COLUMNS = {
  markdown: 'markdown',
  text: 'text',
  html: 'html',
  pdf: 'text',
  word: 'html',
} as const;

export type DocumentType = keyof typeof CONTENT_COLUMNS;

/** A file that is one document. */
export interface DocumentFile {
  /** Where to open it. */
  path: string;
  /** Its path below the input's folder, with forward slashes. */
  key: string;
  type: DocumentType;
}

/** What a reader gets out of a file. */
export interface Content {
  body: string;
  /** From the file's properties. */
  title?: string;
  /** The top-level heading in `body`. */
  heading?: string;
  frontmatter?: Value;
}

export const DOCUMENT_COLUMNS = [
  'path',
  'title',
  'heading',
  'markdown',
  'html',
  'text',
  'frontmatter',
  'folder',
  'type',
  'modified',
];

/** What `ragctl init` proposes for a folder. */
export const FOLDER_DOCUMENT = {
  key: ['path'],
  template: '# {{heading}}\n\n{{markdown}}\n\n{{html}}\n\n{{text}}',
  formats: { markdown: 'markdown', html: 'html' },
  title: '{{title}}',
  metadata: ['folder', 'type', 'modified'],
  types: { modified: 'timestamp' },
} satisfies Partial<DocumentSpec>;

// An old .doc is listed so that it is reported, and not passed over like a picture.
const EXTENSIONS: Record<DocumentType, string[]> = {
  markdown: ['.md', '.markdown', '.mdx'],
  text: ['.txt', '.text', '.rst'],
  html: ['.html', '.htm', '.xhtml'],
  pdf: ['.pdf'],
  word: ['.docx', '.docm', '.doc'],
};

export function detectDocumentType(path: string): DocumentType | undefined {
  const extension = extname(path).toLowerCase();
  return (Object.keys(EXTENSIONS) as DocumentType[]).find((type) => EXTENSIONS[type].includes(extension));
}
