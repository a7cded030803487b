import { buffer } from 'node:stream/consumers';
import mammoth from 'mammoth';
import { UserError } from '../../common/errors.js';
import { isCompoundFile } from '../open-file.js';
import type { ReadOptions } from '../read-options.js';
import { toFileFault } from '../read-text.js';
import { ZipArchive } from '../zip-archive.js';
import type { Content } from './document-types.js';
import { findHtmlTitles } from './html-titles.js';
import { flattenEquations } from './word-equations.js';

/** The library holds the XML as a tree, at about thirty times its size. */
const MAX_XML_BYTES = 48 * 2 ** 20;

/** The link that leads back from a footnote. */
const BACK_LINK = / <a href="#(?:foot|end)note-ref-[^"]*">↑<\/a>/g;

/** A .docx file as HTML, which keeps its headings, lists and tables. Pictures leave only their descriptions. */
export async function readWord(bytes: Buffer, warn: ReadOptions['warn']): Promise<Content> {
  if (isCompoundFile(bytes))
    throw new UserError(
      'this Word file has a password or the old .doc format; save it as .docx, without one',
    );
  let archive: ZipArchive | undefined;
  try {
    archive = await ZipArchive.open(bytes);
    const { value } = await mammoth.convertToHtml(toInput(archive), {
      styleMap: ["p[style-name='Title'] => h1:fresh"],
      includeEmbeddedStyleMap: false,
      externalFileAccess: false,
      convertImage: mammoth.images.imgElement(() => Promise.resolve({ src: '' })),
    });
    const body = value.replace(BACK_LINK, '');
    if (!/>[^<]| alt="[^"]/.test(body))
      warn?.('this Word file has no text; if it is a scan, run OCR on it first');
    return { body, ...findHtmlTitles(body) };
  } catch (error) {
    throw toFileFault(error, 'a Word file');
  } finally {
    archive?.close();
  }
}

/** The library's own way to unpack believes the sizes that an archive declares, so it gets the parts from here. */
function toInput(archive: ZipArchive): Parameters<typeof mammoth.convertToHtml>[0] {
  const names = new Set(archive.names);
  let size = 0;
  const file = {
    exists: (name: string) => names.has(name.toLowerCase()),
    async read(name: string): Promise<string> {
      if ((size += archive.sizeOf(name.toLowerCase())) > MAX_XML_BYTES)
        throw new UserError(`it has over ${MAX_XML_BYTES / 2 ** 20} MiB of XML; split it, or save it as PDF`);
      return flattenEquations((await buffer(archive.read(name.toLowerCase()))).toString());
    },
  };
  // Its types lack this kind of input.
  return { file } as unknown as { buffer: Buffer };
}
