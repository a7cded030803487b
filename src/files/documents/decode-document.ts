import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';
import { UserError } from '../../common/errors.js';
import { createDecoder, UNDECODABLE } from '../../common/text-encoding.js';
import { cleanFileText } from '../read-text.js';
import type { DocumentType } from './document-types.js';

/** A folder's files come from many hands, so `--encoding` holds only for those that are not UTF-8 and name none. */
export function decodeDocument(bytes: Buffer, type: DocumentType, fallback: string | undefined): string {
  const declared = type === 'html' ? findDeclaredEncoding(bytes) : undefined;
  const decoder = createDecoder(
    bytes,
    isUtf8(bytes) && !bytes.includes(0) ? undefined : (declared ?? fallback),
  );
  const text = decoder.write(bytes) + (decoder.end() ?? '');
  // Exports leave a stray NUL in text, but not many.
  if (text.slice(0, 8192).split('\0').length > 4)
    throw new UserError('this is not text, whatever its name says');
  if (!text.includes(UNDECODABLE)) return cleanFileText(text);
  throw new UserError(
    'the text is not UTF-8; if the file is in a Windows code page, name its encoding, as in --encoding windows-1252',
  );
}

function findDeclaredEncoding(bytes: Buffer): string | undefined {
  const head = bytes.toString('latin1', 0, 4096);
  const [, name = ''] = /<(?:meta\s[^>]*charset|\?xml\s[^>]*encoding)\s*=\s*["']?([\w-]+)/i.exec(head) ?? [];
  // Browsers read these as Windows-1252, and pages rely on it.
  if (/^(iso-8859-1|latin1|(us-)?ascii)$/i.test(name)) return 'windows-1252';
  return !/^utf/i.test(name) && iconv.encodingExists(name) ? name : undefined;
}
