import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { fixture, readFileRows, zip } from '../support/files.js';

const relate = (...parts: string[][]) =>
  `<Relationships>${parts.map(([type, target], at) => `<Relationship Id="r${at}" Type="x/${type}" Target="${target}"/>`).join('')}</Relationships>`;

const FORMATS = [
  'General',
  'd/m/yyyy',
  'yyyy-mm-dd hh:mm:ss',
  'h:mm AM/PM',
  '[h]:mm',
  '00000',
  '0.0 &quot;days&quot;;[Red]0',
];

/** A cell is XML, a number or text. A sheet whose name starts with _ is hidden. */
function buildParts(sheets: Record<string, (string | number)[][]>, { strings = '', from1904 = 0 } = {}) {
  const toCell = (cell) => {
    if (typeof cell === 'number') return `<c><v>${cell}</v></c>`;
    return cell.startsWith('<') ? cell : `<c t="inlineStr"><is><t>${cell}</t></is></c>`;
  };
  const names = Object.keys(sheets);
  const listed = names.map(
    (name, at) => `<sheet name="${name}" r:id="r${at}" state="${name[0] === '_' ? 'hidden' : 'visible'}"/>`,
  );
  return {
    '_rels/.rels': relate(['officeDocument', 'xl/workbook.xml']),
    'xl/workbook.xml': `<workbook><workbookPr date1904="${from1904}"/><sheets>${listed.join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': relate(
      ...names.map((_, at) => ['worksheet', `/xl/${at}.xml`]),
      ['styles', 'styles.xml'],
      ['sharedStrings', 'strings.xml'],
    ),
    'xl/strings.xml': `<sst>${strings}</sst>`,
    'xl/styles.xml':
      `<styleSheet><numFmts>${FORMATS.map((code, at) => `<numFmt numFmtId="${200 + at}" formatCode="${code}"/>`).join('')}</numFmts>` +
      `<cellXfs>${FORMATS.map((_, at) => `<xf numFmtId="${200 + at}"/>`).join('')}<xf numFmtId="14"/></cellXfs></styleSheet>`,
    ...Object.fromEntries(
      Object.values(sheets).map((rows, at) => [
        `xl/${at}.xml`,
        `<worksheet><sheetData>${rows.map((row) => `<row>${row.map(toCell).join('')}</row>`).join('')}</sheetData></worksheet>`,
      ]),
    ),
  };
}

const workbook = (sheets, options = {}) => zip(buildParts(sheets, options));
const styled = (style: number, value) => `<c s="${style}"><v>${value}</v></c>`;
const oneCell = (cell, options = {}) =>
  workbook(
    {
      Sheet: [
        ['id', 'value'],
        [1, cell],
      ],
    },
    options,
  );

test.each([
  ['as it is', fixture('products.xlsx')],
  ['gzipped', gzipSync(fixture('products.xlsx'))],
])('a workbook %s gives the rows between its title and its totals', async (_, content) => {
  const { rows, warnings } = await readFileRows(content, { template: '{{title}}', metadata: ['in_stock'] });
  expect(rows).toEqual([
    { id: 1, title: 'Trail boots', price: 129.9, sold: '2024-02-29', in_stock: true },
    { id: 2, title: 'Wool socks', price: 9.5, sold: '2024-03-01T12:30:00', in_stock: false },
  ]);
  expect(warnings).toEqual([
    'reading the sheet "Products", and not the sheet "Read me"; --sheet names the sheets to read',
    'sheet "Products", row 6: left out, as it is a row of totals',
  ]);
});

test.each([
  [styled(0, '19.899999999999999'), '19.9'],
  [styled(0, '9007199254740993'), '9007199254740993'],
  [styled(0, '1234567890.12345678901'), '1234567890.12345678901'],
  [styled(0, '1.5E-3'), '0.0015'],
  [styled(1, 45351), '"2024-02-29"'],
  [styled(7, 1), '"1900-01-01"'],
  [styled(1, 45351.5), '"2024-02-29T12:00:00"'],
  [styled(2, 45351.52425925926), '"2024-02-29T12:34:56"'],
  [styled(3, 0.75), '"18:00:00"'],
  [styled(4, 1.5), '"36:00:00"'],
  [styled(5, 501), '"00501"'],
  [styled(6, 3), '3'],
  ['<c t="d"><v>2024-02-29T10:00:00</v></c>', '"2024-02-29T10:00:00"'],
  ['<c t="str"><f>A1</f><v>007</v></c>', '"007"'],
  ['<c t="s"><v>0</v></c>', '"東京 & one\\ntwo _x000D_"'],
  ['<c s="1"/>', 'null'],
])('the cell %s is %s', async (cell, json) => {
  const strings =
    '<si><r><t>東京 &amp; </t></r><r><t>one_x000D_\ntwo _x005F_x000D_</t></r><rPh><t>トウ</t></rPh></si>';
  expect(await readFileRows(oneCell(cell, { strings }))).toMatchObject({
    json: [`{"id":1,"value":${json}}`],
    warnings: [],
  });
});

test('dates count from 1904 where the workbook says so, and a declared date needs no format', async () => {
  const document = { types: { value: 'date' } };
  expect((await readFileRows(oneCell(styled(1, 43889), { from1904: 1 }))).rows[0].value).toBe('2024-02-29');
  expect((await readFileRows(oneCell(45351), document)).rows[0].value).toBe('2024-02-29');
  expect((await readFileRows(oneCell('01/02/2026'), document)).rows).toEqual([
    expect.stringMatching(/^sheet "Sheet", row 2: .*--date-order/),
  ]);
});

test('cells are placed by their references, and those that give no value are reported once', async () => {
  const { rows, warnings } = await readFileRows(
    workbook({
      Sheet: [
        ['id', 'a', 'b'],
        [1, '<c r="C2"><v>5</v></c>', '<c r="AA2"><v>6</v></c>'],
        [2, '<c t="e"><v>#N/A</v></c>'],
        [3, '<c><f>1+1</f></c>'],
      ],
    }),
  );
  expect(rows).toEqual([1, 2, 3].map((id) => ({ id, a: null, b: id === 1 ? 5 : null })));
  expect(warnings).toEqual([
    expect.stringContaining('row 2: a cell lies beyond'),
    expect.stringContaining('row 3: a cell holds an error'),
  ]);
});

test('sheets with the same columns are one table, and the others must be asked for', async () => {
  const content = workbook({
    Orders: [
      ['id', 'amount'],
      [1, 5],
    ],
    North: [
      ['id', 'title'],
      [1, 'Boots'],
    ],
    South: [
      ['Title', 'ID'],
      ['Hat', 2],
    ],
    _Old: [
      ['id', 'title'],
      [3, 'Clogs'],
    ],
    Empty: [],
  });
  const read = (options = {}) => readFileRows(content, { template: '{{title}}' }, options);
  expect(await read()).toMatchObject({
    rows: [
      { id: 1, title: 'Boots' },
      { id: 2, title: 'Hat' },
    ],
    warnings: [expect.stringContaining('the sheets "North", "South", and not the sheet "Orders"')],
  });
  expect(await read({ sheet: ['_old'] })).toMatchObject({ rows: [{ id: 3, title: 'Clogs' }], warnings: [] });
  await expect(read({ sheet: ['West'] })).rejects.toThrow('has only the sheets "Orders", "North"');
});

test('a cell that is merged downwards belongs to each of its rows', async () => {
  const parts = buildParts({ Sheet: [['id', 'shelf'], [1, 'Boots'], [2], [3]] });
  const merged = parts['xl/0.xml'].replace(
    '</worksheet>',
    '<mergeCells><mergeCell ref="B2:B3"/></mergeCells>$&',
  );
  const { rows } = await readFileRows(zip({ ...parts, 'xl/0.xml': merged }));
  expect(rows.map(({ shelf }) => shelf)).toEqual(['Boots', 'Boots', null]);
});

const sound = buildParts({ Sheet: [['id'], [1]] });

test.each([
  ['header with the key column "id"', () => workbook({ Sheet: [['sku'], [1]] })],
  [
    'the header has "id" twice',
    () =>
      workbook({
        Sheet: [
          ['id', 'id'],
          [1, 2],
        ],
      }),
  ],
  ['more than 16,384 columns', () => oneCell('<c r="ZZZZZZ2"><v>1</v></c>')],
  ['no .xlsx workbook', () => fixture('guide.docx')],
  ['a password or the old .xls format', () => Buffer.from('d0cf11e0a1b11ae1', 'hex')],
  ['damaged', () => fixture('products.xlsx').subarray(0, 2000)],
  ['damaged', () => zip({ ...sound, 'xl/0.xml': sound['xl/0.xml'].slice(0, -20) })],
  ['checksum', () => zip(sound, (part) => ({ ...part, checksum: 1 }))],
  ['zip bomb', () => zip({ ...sound, 'xl/0.xml': Buffer.alloc(17 * 2 ** 20, ' ') })],
  ['too many bytes', () => zip(sound, (part) => ({ ...part, size: 10 }))],
])('a workbook is refused with its cause: %s', async (message, make) => {
  await expect(readFileRows(make())).rejects.toThrow(message);
});
