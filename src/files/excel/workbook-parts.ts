import { posix } from 'node:path';
import { UserError } from '../../common/errors.js';
import type { ZipArchive } from '../zip-archive.js';
import { classifyNumberFormat, type NumberFormat, unescapeText } from './cell-values.js';
import { scanWholeXml } from './scan-xml.js';

export interface Sheet {
  name: string;
  part: string;
  hidden: boolean;
}

/** What a workbook's sheets share. */
export interface Workbook {
  archive: ZipArchive;
  sheets: Sheet[];
  strings: string[];
  /** By the index of a cell's style. */
  formats: NumberFormat[];
  /** Dates count from 1904, as in old workbooks for the Mac. */
  from1904: boolean;
}

/** These are held in memory, while sheets are streamed. */
const MAX_SHARED_BYTES = 512 * 2 ** 20;

export async function readWorkbook(archive: ZipArchive): Promise<Workbook> {
  const main = (await readRelationships(archive, '')).find(({ type }) => type === 'officeDocument')?.part;
  if (!main?.endsWith('.xml') || main.startsWith('word/') || main.startsWith('ppt/'))
    throw new UserError(
      'this is a zip archive, but no .xlsx workbook; unpack it, or save it as .xlsx or CSV',
    );
  const related = await readRelationships(archive, main);
  const parts = new Map(related.filter(({ type }) => type === 'worksheet').map(({ id, part }) => [id, part]));
  const workbook: Workbook = { archive, sheets: [], strings: [], formats: [], from1904: false };
  await scanWholeXml(archive.read(main), {
    open(element, attributes) {
      if (element === 'workbookPr') workbook.from1904 ||= /^(1|true)$/.test(attributes['date1904'] ?? '');
      if (element !== 'sheet') return;
      const part = parts.get(Object.entries(attributes).find(([name]) => name.endsWith(':id'))?.[1]);
      const { name = '', state = 'visible' } = attributes;
      // A chart can be a sheet too.
      if (part !== undefined) workbook.sheets.push({ name, part, hidden: state !== 'visible' });
    },
  });
  for (const { type, part } of related.filter(({ part }) => archive.sizeOf(part) > 0)) {
    if (type !== 'sharedStrings' && type !== 'styles') continue;
    if (archive.sizeOf(part) > MAX_SHARED_BYTES)
      throw new UserError(
        `the workbook has over ${MAX_SHARED_BYTES / 2 ** 20} MiB of text; save the sheet as CSV`,
      );
    if (type === 'styles') workbook.formats = await readFormats(archive.read(part));
    else workbook.strings = await readSharedStrings(archive.read(part));
  }
  return workbook;
}

async function readRelationships(
  archive: ZipArchive,
  owner: string,
): Promise<{ id?: string; type: string; part: string }[]> {
  const folder = posix.dirname(owner);
  const name = posix.join(folder, '_rels', `${posix.basename(owner)}.rels`);
  const found: { id?: string; type: string; part: string }[] = [];
  if (archive.sizeOf(name) === 0) return found;
  await scanWholeXml(archive.read(name), {
    open(_, { Id: id, Type: type, Target: target }) {
      if (type === undefined || target === undefined) return;
      const part = posix.resolve('/', folder, target).slice(1).toLowerCase();
      found.push({ id, type: posix.basename(type), part });
    },
  });
  return found;
}

async function readSharedStrings(bytes: AsyncIterable<Buffer>): Promise<string[]> {
  const strings: string[] = [];
  let current = '';
  await scanWholeXml(bytes, {
    text(text, element, parent) {
      // rPh holds the pronunciation of Japanese text.
      if (element === 't' && parent !== 'rPh') current += text;
    },
    close(element) {
      if (element !== 'si') return;
      strings.push(unescapeText(current));
      current = '';
    },
  });
  return strings;
}

async function readFormats(bytes: AsyncIterable<Buffer>): Promise<NumberFormat[]> {
  const codes = new Map<number, string | undefined>();
  const ids: number[] = [];
  await scanWholeXml(bytes, {
    open(element, { numFmtId = '0', formatCode }, parent) {
      if (element === 'numFmt' && parent === 'numFmts') codes.set(Number(numFmtId), formatCode);
      else if (element === 'xf' && parent === 'cellXfs') ids.push(Number(numFmtId));
    },
  });
  return ids.map((id) => classifyNumberFormat(id, codes.get(id)));
}
