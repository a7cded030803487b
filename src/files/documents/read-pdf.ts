import { inflateSync } from 'node:zlib';
import { getDocumentProxy } from 'unpdf';
import { readErrorCode, UserError } from '../../common/errors.js';
import { MAX_MESSAGE_BYTES } from '../../common/input-limits.js';
import type { ReadOptions } from '../read-options.js';
import { toFileFault } from '../read-text.js';
import type { Content } from './document-types.js';
import { joinPageText } from './pdf-paragraphs.js';

type Pdf = Awaited<ReturnType<typeof getDocumentProxy>>;

const MAX_STREAM_BYTES = 128 * 2 ** 20;
/** What programs put there when the author did not. */
const DEFAULT_TITLE =
  /^(untitled|\(?anonymous|unknown|microsoft \w+ - |powerpoint presentation)|\.[a-z]{3,4}$/i;

const NO_TEXT = 'this PDF has no text; if it is a scan, run OCR on it first';
const UNMAPPED_FONT =
  'text in an East Asian font with no Unicode map was not read; save the PDF again with its fonts embedded';

/** A PDF's text, in paragraphs. Throws UserError if it has none. */
export async function readPdf(bytes: Buffer, warn: ReadOptions['warn']): Promise<Content> {
  const lacking = new Set<string>();
  /** The library asks this for the data that it does not bring along, and goes on without it. */
  class BinaryDataFactory {
    fetch({ kind }: { kind: string }): Promise<never> {
      lacking.add(kind);
      return Promise.reject(new Error(`there is no ${kind}`));
    }
  }

  let pdf: Pdf | undefined;
  try {
    checkStreams(bytes);
    pdf = await getDocumentProxy(new Uint8Array(bytes), {
      verbosity: 0,
      isEvalSupported: false,
      useWorkerFetch: false,
      BinaryDataFactory,
    });
    const body = await readPages(pdf);
    if (!/[\p{L}\p{N}]/u.test(body)) throw new UserError(lacking.has('cMapUrl') ? UNMAPPED_FONT : NO_TEXT);
    if (lacking.has('cMapUrl')) warn?.(UNMAPPED_FONT);
    const { Title: title } = (await pdf.getMetadata()).info as { Title?: unknown };
    return { body, title: typeof title === 'string' && !DEFAULT_TITLE.test(title) ? title : undefined };
  } catch (error) {
    if (error instanceof Error && error.name === 'PasswordException')
      throw new UserError('this PDF needs a password; save a copy without one');
    throw toFileFault(error, 'a PDF');
  } finally {
    await pdf?.destroy();
  }
}

async function readPages(pdf: Pdf): Promise<string> {
  const pages: string[] = [];
  // Past the limit the file is refused, so the rest need not be read.
  for (let number = 1, length = 0; number <= pdf.numPages && length <= MAX_MESSAGE_BYTES; number++) {
    const page = await pdf.getPage(number);
    const { items } = await page.getTextContent();
    const text = joinPageText(items.filter((item) => 'str' in item));
    page.cleanup();
    length += text.length;
    if (text !== '') pages.push(text);
  }
  return pages.join('\n\n');
}

/** The library unpacks a stream whole, whatever its size. It leaves pictures alone, so they may be as large as they like. */
function checkStreams(bytes: Buffer): void {
  for (let at = bytes.indexOf('stream'); at >= 0;) {
    const end = bytes.indexOf('endstream', at + 'stream'.length);
    const start = bytes.indexOf('\n', at) + 1;
    const dictionary =
      bytes
        .toString('latin1', Math.max(0, at - 1024), at)
        .split(' obj')
        .at(-1) ?? '';
    if (!/\/Subtype\s*\/Image|\/EmbeddedFile/.test(dictionary))
      checkStream(bytes.subarray(start, end < 0 ? undefined : end));
    at = end < 0 ? -1 : bytes.indexOf('stream', end + 'endstream'.length);
  }
}

function checkStream(stream: Buffer): void {
  try {
    // A stream can be packed several times over. This ends with an error once it is plain.
    for (let layers = 0, data = stream; layers < 8; layers++)
      data = inflateSync(data, { maxOutputLength: MAX_STREAM_BYTES });
  } catch (error) {
    if (readErrorCode(error) === 'ERR_BUFFER_TOO_LARGE')
      throw new UserError(
        `a part of this PDF unpacks to over ${MAX_STREAM_BYTES / 2 ** 20} MiB, as a zip bomb does`,
      );
  }
}
