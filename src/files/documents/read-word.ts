import mammoth from 'mammoth';
import { UserError } from '../../common/errors.js';
import { isCompoundFile } from '../open-file.js';
import { toFileFault } from '../read-text.js';
import { ZipArchive } from '../zip-archive.js';
import type { Content } from './document-types.js';
import { findHtmlTitles } from './html-titles.js';

/** The library holds the XML as a tree, at about thirty times its size. */
const MAX_XML_BYTES = 48 * 2 ** 20;

/** A .docx file as HTML, which keeps its headings, lists and tables. Pictures leave only their descriptions. */
export async function readWord(bytes: Buffer): Promise<Content> {
  if (isCompoundFile(bytes))
    throw new UserError(
      'this Word file has a password or the old .doc format; save it as .docx, without one',
    );
  try {
    await checkArchive(bytes);
    const { value: body } = await mammoth.convertToHtml(
      { buffer: bytes },
      {
        styleMap: ["p[style-name='Title'] => h1:fresh"],
        includeEmbeddedStyleMap: false,
        externalFileAccess: false,
        convertImage: mammoth.images.imgElement(() => Promise.resolve({ src: '' })),
      },
    );
    return { body, ...findHtmlTitles(body) };
  } catch (error) {
    throw toFileFault(error, 'a Word file');
  }
}

/** Unpacks each part once without keeping it, since the library believes the sizes that an archive declares. */
async function checkArchive(bytes: Buffer): Promise<void> {
  const archive = await ZipArchive.open(bytes);
  try {
    const xml = archive.names.filter((name) => !/\/(media|embeddings|fonts)\//.test(name));
    if (xml.reduce((sum, name) => sum + archive.sizeOf(name), 0) > MAX_XML_BYTES)
      throw new UserError(`it has over ${MAX_XML_BYTES / 2 ** 20} MiB of XML; split it, or save it as PDF`);
    for (const name of archive.names) {
      const chunks = archive.read(name);
      while (!(await chunks.next()).done);
    }
  } finally {
    archive.close();
  }
}
