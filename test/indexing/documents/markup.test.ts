import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { buildRecipe } from '../../../src/api/recipe.js';
import { estimateTokens } from '../../../src/embedding/tokenizer.js';
import { runs } from '../../support/fuzz.js';
import { chunkMarkup, chunkRow, renderRow } from '../../support/markup.js';
import { buildPipeline } from '../../support/pipeline.js';

const times = <T>(count: number, make: (n: number) => T) => Array.from({ length: count }, (_, n) => make(n));

test('another version of a parser needs another MARKUP_VERSION, unless it gives the same text', () => {
  const { dependencies } = JSON.parse(
    readFileSync(new URL('../../../package.json', import.meta.url), 'utf8'),
  );
  const { markup } = buildRecipe(buildPipeline({ document: { formats: { body: 'html' } } }).spec);
  expect([markup.version, dependencies.htmlparser2, dependencies['markdown-it']]).toEqual([
    2,
    '12.0.0',
    '15.0.3',
  ]);
});

test.each([
  [
    '<p style="color:red">Our caf&eacute; sells <b>butter</b>milk&nbsp;&amp;lt;</p>',
    'Our café sells buttermilk &lt;',
  ],
  ['<div>one</div><div>two<br>three<br><br>four</div>five', 'one\n\ntwo\nthree\n\nfour\n\nfive'],
  ['a<script>if (a<b) "</p>"</script><style>p{}</style><!-- c --><svg><title>d</title></svg> e', 'a e'],
  ['<nav><a href=/>Home</a></nav><p hidden>a<p style="display: none">b<p>c<script src="x"/> d', 'c d'],
  [
    'See<img src="a.png" alt="a valve">and 10<sup>3</sup> on the 1<sup>st</sup>',
    'See a valve and 10^3 on the 1st',
  ],
  ['a<ol><li>b<ul><li><p>c</p></ul><li>d</ol>e', 'a\n\n- b\n  - c\n- d\n\ne'],
  ['<pre>\n  if (a &lt; b)\n    <b>go</b>();\n</pre>', '  if (a < b)\n    go();'],
  ['<ruby>漢<rt>kan<rp>)</ruby>字 hy&shy;phen', '漢字 hyphen'],
  ['a < b, and \0h1c\0', 'a < b, and h1c'],
  ['<title>Boots</title><h2>Care</h2>Wax.', 'Boots > Care\n\nWax.'],
  ['<title>Boots | Shop</title><h1>Boots</h1>Wax.', 'Boots\n\nWax.'],
  ['<h1>Boots<p>Wax.', 'Boots\n\nWax.'],
  [
    '<table><caption>Sizes</caption><tr><th colspan=2>Foot<th>EU<tr><td rowspan=2>a<td><p>b<p>c<td>38<tr><td>d<td>39</table>',
    'Sizes\n\nFoot | | EU\na | b c | 38\n| d | 39',
  ],
  [
    '<table><tr><td><h1>News</h1><p>One.</p></div><table><tr><td>a<td>b</table><td>Two.</table>',
    'News\n\nOne.\n\na | b\n\nTwo.',
  ],
  ['<h2><a href="#c">#</a> C# care<a href="#c">&para;</a></h2>Wax <a>#</a>', 'C# care\n\nWax #'],
  ['Now <del>10</del><ins>12</ins>', 'Now 10 12'],
  ['<![CDATA[<p>A &amp; b</p>]]>', 'A & b'],
  ['<ac:plain-text-body><![CDATA[a <b> c]]></ac:plain-text-body>', 'a <b> c'],
  ['<xml><o:PixelsPerInch>96</o:PixelsPerInch></xml><p role=navigation>Home<nav>Up<main>Wax.', 'Wax.'],
])('the HTML %j', async (html, text) => {
  expect(await chunkMarkup('html', html)).toEqual([text]);
});

test.each([
  [
    '**butter**milk, [a link](http://a.example "t") and\n![a *valve*](v.png) &eacute; \\*',
    'buttermilk, a link and a valve é *',
  ],
  ['[later][1] `a*b*c` <https://a.example>\n\n[1]: http://b.example', 'later a*b*c https://a.example'],
  [
    'Set up\r\n===\r\n\r\n```sh\r\n# not a heading\r\n\r\nls <dir>\r\n```',
    'Set up\n\n# not a heading\n\nls <dir>',
  ],
  [
    'A List<String> in <nav>, <b>bold</b><script>x</script>.\n\nMore.',
    'A List<String> in <nav>, bold.\n\nMore.',
  ],
  ['<details><summary>Why</summary>\n\n> Because.\n\n</details>\n\n<style>p{}</style>', 'Why\n\nBecause.'],
  ['---\ntitle: "Boots"\nlayout: post\n---\n## Care\n1. Wax\n   - twice', 'Boots > Care\n\n- Wax\n  - twice'],
  ['---\nA rule.\n\n---\nb', 'A rule.\n\nb'],
  ['| a | b |\n|---|--:|\n| *1* | 2<br>3 |', 'a | b\n1 | 2 3'],
  ['---\nNote: a rule.\n\nMore words.\n\n---\nb', 'Note: a rule.\n\nMore words.\n\nb'],
  ['Wax[^1].\n\n[^1]: Beeswax', 'Wax[^1].\n\n[^1]: Beeswax'],
  [
    'import A from "./a";\n\n{/* draft */}\n\n## Care {#care}\nimport duty from Peru',
    'Care\n\nimport duty from Peru',
  ],
  ['<Select>\n\nPick\n\n</Select>\n\n<video src="a">\n\none\n\n<style>p{}</style>', 'Pick\n\none'],
  [
    '!!! tip "Hot"\n\n    Do **not**\n\n    === "Gas"\n        touch.\n\n!!! note\nEnd',
    'Hot\n\nDo not\n\nGas\n\ntouch.\n\nnote\n\nEnd',
  ],
])('the Markdown %j', async (markdown, text) => {
  expect(await chunkMarkup('markdown', markdown)).toEqual([text]);
});

describe('rich text', () => {
  const tree =
    (children: string) =>
    (type: string, inner, more = {}) => ({
      type,
      [children]: [inner].flat().map((one) => (typeof one === 'string' ? { type: 'text', text: one } : one)),
      ...more,
    });
  const [p, n] = [tree('content'), tree('children')];
  const line = (insert: string, attributes) => [{ insert }, { insert: '\n', attributes }];
  const editors = {
    ProseMirror: p('doc', [
      p('heading', 'Bread', { attrs: { level: 1 } }),
      p('heading', 'Care', { attrs: { level: 2 } }),
      p('paragraph', [
        { type: 'text', text: 'Sour', marks: [{ type: 'bold' }] },
        'dough by ',
        { type: 'mention', attrs: { id: 7, label: 'Ann' } },
      ]),
      p('bulletList', [p('listItem', p('paragraph', 'rye'))]),
      p('codeBlock', 'if a:\n  b'),
      p('table', [
        p('tableRow', [p('tableHeader', p('paragraph', 'g')), p('tableHeader', p('paragraph', 'h'))]),
        p('tableRow', [p('tableCell', p('paragraph', '1')), p('tableCell', p('paragraph', '2'))]),
      ]),
    ]),
    Lexical: {
      root: n('root', [
        n('heading', 'Bread', { tag: 'h1' }),
        n('heading', 'Care', { tag: 'h2' }),
        n('paragraph', [
          n('link', 'Sour', { url: 'http://a.example' }),
          'dough by ',
          { type: 'mention', text: 'Ann' },
        ]),
        n('list', n('listitem', 'rye', { value: 1 }), { tag: 'ul' }),
        n('code', [{ type: 'code-highlight', text: 'if a:' }, { type: 'linebreak' }, '  b']),
        n('table', [
          n('tablerow', [n('tablecell', 'g', { headerState: 1 }), n('tablecell', 'h', { headerState: 1 })]),
          n('tablerow', [n('tablecell', '1'), n('tablecell', '2')]),
        ]),
      ]),
    },
    Slate: [
      n('heading-one', { text: 'Bread' }),
      n('h2', { text: 'Care' }),
      n('own-block', [
        n('own-inline', 'Sour'),
        { text: 'dough by ', bold: true },
        n('mention', { text: '' }, { character: 'Ann' }),
      ]),
      n('bulleted-list', n('list-item', 'rye')),
      n('code-block', [n('code-line', 'if a:'), n('code-line', '  b')]),
      n('table', [
        n('table-row', [n('table-cell', 'g'), n('table-cell', 'h')]),
        n('table-row', [n('table-cell', '1'), n('table-cell', '2')]),
      ]),
    ],
    Quill: {
      ops: [
        ...line('Bread', { header: 1 }),
        ...line('Care', { header: 2 }),
        { insert: 'Sour', attributes: { bold: true } },
        { insert: 'dough by ' },
        { insert: { mention: { value: 'Ann' } } },
        { insert: { image: 'data:image/png;base64,AAAA' } },
        ...line('\nrye', { list: 'bullet' }),
        ...['if a:', '  b'].flatMap((code) => line(code, { 'code-block': 'plain' })),
        ...['g', 'h', '1', '2'].flatMap((cell, at) => line(cell, { table: `row-${at >> 1}` })),
      ],
    },
  };

  test.each(Object.entries(editors))('of %s, also as text and in a list', async (_, body) => {
    const text = 'Bread > Care\n\nSourdough by Ann\n\n- rye\n\nif a:\n  b\n\ng | h\n1 | 2';
    expect(await chunkMarkup('richText', body)).toEqual([text]);
    expect(await chunkMarkup('richText', JSON.stringify(body))).toEqual([text]);
    expect(await chunkMarkup('richText', [body, body])).toEqual([text, text]);
  });

  test.each([
    ['[Draft] plain words', ['[Draft] plain words']],
    [{ note: 'no editor wrote this' }, ['note: no editor wrote this']],
    [{ type: 'doc' }, []],
    [{ ops: [] }, []],
    ['null', []],
    ['[]', []],
    [
      { name: 'Shoes', children: [{ name: 'Boots', children: [] }] },
      ['children: name: Boots\n\nname: Shoes'],
    ],
    [[{ type: 'link', title: 'Docs' }], ['title: Docs\n\ntype: link']],
    [[p('paragraph', 'own', { children: [p('paragraph', 'below')] })], ['own\n\nbelow']],
    [[n('img', { text: '' }, { caption: [{ text: 'A valve' }] })], ['A valve']],
  ])('%j loses no words, and gains none', async (body, chunks) => {
    expect(await chunkMarkup('richText', body)).toEqual(chunks);
  });
});

describe('formats and templates', () => {
  const reviews = [{ body: '<p>Dry &amp; warm</p>', by: '<Ann>' }, { body: null }, { body: '<i>Tight</i>' }];

  test.each([
    ['{{reviews.body}}', 'Dry & warm\n\nTight'],
    ['First: {{reviews.0.body}}, by {{reviews.by}}.', 'First: Dry & warm, by <Ann>.'],
    ['{{reviews}}', 'body: Dry & warm\n\nby: <Ann>\n\nbody: Tight'],
    [undefined, '<b>\n\nDry & warm\n\nTight'],
  ])('a format by path holds in %j', async (template, text) => {
    const document = { template, formats: { 'reviews.body': 'html' } };
    expect(await renderRow(document, { id: 'k', name: '<b>', reviews })).toBe(text);
  });

  test('a format holds for all within its column, and a row of empty markup has no text', async () => {
    const document = { template: 'Text: {{body.en}}', formats: { body: 'markdown' } };
    expect(await renderRow(document, { body: { en: '*a*' } })).toBe('Text: a');
    expect(await renderRow(document, { body: { en: '<p> </p>' } })).toBe('');
  });

  test("a template's heading is above a value's, whose sections end with it", async () => {
    const document = { template: '# {{name}}\n{{body}}\nBy {{brand}}', formats: { body: 'markdown' } };
    const row = { name: 'Trail\nboots', body: 'Light.\n# Care\nWax.', brand: '\0h1Acme\0\n# x' };
    expect(await chunkRow(document, row)).toEqual([
      'Trail boots\n\nLight.',
      'Trail boots > Care\n\nWax.',
      'Trail boots\n\nBy  h1Acme \n# x',
    ]);
    expect(await chunkRow({ template: '# {{name}}\nb' }, { name: 'a' })).toEqual(['# a\nb']);
  });
});

describe('chunks', () => {
  const sentences = (name: string, count: number) =>
    times(count, (n) => `Sentence ${n} is about ${name}.`).join(' ');
  const table = (rows: string[]) =>
    ['| Part | Size |', '|-|-|', ...rows.map((row) => `| ${row} |`)].join('\n');
  const rows = times(200, (n) => `Bolt no. ${n}. Steel | ${n * 7} mm`);
  const code = (lines: number) =>
    times(lines, (n) => `  step(${n}). Then;${n % 3 === 1 ? '\n' : ''}`).join('\n');

  test('are cut at headings, and start with their path', async () => {
    const markdown = `Intro.\n# A\n## B\nb\n### C\n${sentences('c', 30)}\n## Empty\n# D\nd`;
    const chunks = await chunkMarkup('markdown', markdown, 60);
    const inner = chunks.slice(2, -2);
    expect(chunks.toSpliced(2, inner.length)).toEqual(['Intro.', 'A > B\n\nb', 'A > Empty', 'D\n\nd']);
    expect(inner.length).toBeGreaterThan(3);
    for (const chunk of inner) expect(chunk).toMatch(/^A > B > C\n\nSentence .* c\.$/);
  });

  test('a table is cut between rows, and each piece has its header', async () => {
    const chunks = await chunkMarkup('markdown', `# Parts\nBefore.\n\n${table(rows)}\n\nAfter.`, 80);
    expect([chunks.shift(), chunks.pop()]).toEqual(['Parts\n\nBefore.', 'Parts\n\nAfter.']);
    expect(chunks.flatMap((chunk) => chunk.split('Parts\n\nPart | Size\n')[1].split('\n'))).toEqual(rows);
  });

  test('code is whole where it fits, and otherwise cut between lines', async () => {
    for (let before = 0; before < 12; before++) {
      const markdown = `${sentences('a', before)}\n\`\`\`\n${code(6)}\n\`\`\`\n${sentences('b', 9)}`;
      expect(await chunkMarkup('markdown', markdown, 70)).toContainEqual(expect.stringContaining(code(6)));
    }
    const chunks = await chunkMarkup('html', `<pre>${code(60)}</pre>`, 70);
    expect(chunks.length).toBeGreaterThan(5);
    expect(chunks.join('\n').split(/\n+/)).toEqual(code(60).split(/\n+/));
  });

  test.each([
    ['a sentence', 'Sentence 50 is about b.', 'Sentence 50 has grown. It is now two sentences about b.'],
    ['a row', '| Bolt no. 20.', '| Washer | 1 mm |\n| Bolt no. 20.'],
    ['an item', '1. Item 20 ', '1. A new item\n1. Item 20 '],
    ['a section', '## B', '## New\nWords.\n## B'],
  ])('adding %s changes only the chunks near it', async (_, from, to) => {
    const list = times(200, (n) => `1. Item ${n} of the list`).join('\n');
    const markdown = `# T\n## A\n${sentences('a', 99)}\n## B\n${sentences('b', 200)}\n\n${table(rows)}\n\n${list}`;
    const before = await chunkMarkup('markdown', markdown, 80);
    const added = (await chunkMarkup('markdown', markdown.replace(from, to), 80)).filter(
      (one) => !before.includes(one),
    );
    expect(before.length).toBeGreaterThan(80);
    expect(added.length).toBeGreaterThan(0);
    expect(added.length).toBeLessThanOrEqual(3);
  });

  test('whatever the tags, no word is lost and no chunk is too large', async () => {
    const names = 'h1 h2 h3 p pre table thead tr th td ul li b br div caption'.split(' ');
    const tag = fc.constantFrom(...names.flatMap((name) => [`<${name}>`, `<${name}>`, `</${name}>`]));
    const pieces = fc.array(fc.oneof(tag, tag, fc.integer({ min: 1, max: 25 })), {
      maxLength: 50,
      size: 'max',
    });
    const property = fc.asyncProperty(pieces, fc.integer({ min: 12, max: 80 }), async (parts, maxTokens) => {
      let count = 0;
      const html = parts.map((part) =>
        typeof part === 'string' ? part : times(part, () => ` w${count++} `).join(''),
      );
      const chunks = await chunkMarkup('html', html.join(''), maxTokens);
      expect(new Set(chunks.join(' ').match(/w\d+/g)).size).toBe(count);
      expect(chunks.filter((chunk) => estimateTokens(chunk) > maxTokens || chunk.includes('\0'))).toEqual([]);
    });
    await fc.assert(property, runs(300));
  });
});

describe('binary runs', () => {
  const bytes = Buffer.concat(times(40, (n) => createHash('sha512').update(String(n)).digest()));
  const base64 = bytes.toString('base64');
  const wrap = (text: string, gap: string) => text.match(/.{1,76}/g).join(gap);

  test.each([
    ['a data URI', `data:image/png;base64,${base64}`],
    ['a short one', 'data:image/gif;base64,R0lGODlhAQABAAAAACw='],
    ['a wrapped one', wrap(`data:image/png;base64,${base64}`, '\n')],
    ['an escaped one', 'data:image/svg+xml;charset=utf-8,%3Csvg%20xmlns=%27a%27%3E%3C/svg%3E'],
    ['base64', base64],
    ['base64 for URLs', bytes.toString('base64url')],
    ['wrapped base64', wrap(base64, '\r\n')],
    ['hex', `\\x${bytes.toString('hex')}`],
  ])('%s is left out in every format', async (_, run) => {
    const text = `Before ${run} after.`;
    const bodies = [
      [undefined, text],
      [undefined, [text]],
      ['html', `<pre>${text}</pre>`],
      ['html', text],
      ['markdown', text],
      ['richText', [{ children: [{ text }] }]],
    ];
    for (const [format, body] of bodies)
      expect((await chunkMarkup(format, body)).join('|')).toMatch(/^Before +after\.$/);
  });

  test('so are an image that is written out, a large image in Markdown, and raw bytes', async () => {
    expect(await chunkMarkup(undefined, 'a data:image/svg+xml,<svg x="1"><g/></svg> b')).toEqual(['a  b']);
    const image = `![valve](data:image/png;base64,${base64.slice(0, 3000).repeat(20)})`;
    expect(await chunkMarkup('markdown', `a ${image} b`)).toEqual(['a valve b']);
    expect(await chunkMarkup(undefined, `Before \x01${bytes.toString('latin1')}\x01 after.`)).toEqual([
      'Before   after.',
    ]);
  });

  test('a run of megabytes overflows no stack', async () => {
    expect(await chunkMarkup(undefined, `語 ${'aB3x'.repeat(3e6)} b`)).toEqual(['語  b']);
  });

  test.each([
    ['digests', times(9, (n) => bytes.toString('hex', n * 64, n * 64 + 64)).join('\n')],
    ['a long path', 'src/main/java/org/Example2/some-long_name/'.repeat(12)],
    ['part numbers', 'AB-1234/'.repeat(60)],
    ['a gene', 'ACGTacgtTTGA'.repeat(40)],
    ['prose', 'The data: a/b, and metadata:text/plain,c'],
    ['separators', 'a\x1fb\x1e'.repeat(50)],
  ])('%s stay as they are', async (_, body) => {
    expect(await renderRow({ template: '{{body}}' }, { body })).toBe(body);
  });
});

// At these sizes, recursion would overflow the stack, and quadratic time would take minutes.
describe('hostile markup', () => {
  test.each([
    ['html', 'deep nesting', `${'<div>'.repeat(150_000)}kept${'</span>'.repeat(150_000)}`],
    ['html', 'deep tables and lists', `${'<table><tr><td><ul><li>'.repeat(10_000)}kept`],
    [
      'html',
      'a huge attribute',
      `<p title="${'x'.repeat(2e6)}" ${times(50_000, (n) => `a${n}=b`).join(' ')}>kept`,
    ],
    ['html', 'vast cells', '<table><tr><td colspan=1000000000 rowspan=1000000000>kept</table>'],
    ['markdown', 'deep quotations', `${'>'.repeat(200_000)} kept`],
    ['markdown', 'deep lists', `${'- '.repeat(50_000)}kept`],
    ['markdown', 'open brackets', `${'[a]('.repeat(10_000)}${'*a ['.repeat(10_000)} kept`],
    ['markdown', 'many lines', `${'\n'.repeat(500_000)}kept`],
  ])('%s with %s keeps its text', async (format, _, body) => {
    const text = await renderRow({ formats: { body: format } }, { body });
    expect(text).toContain('kept');
    expect(text.length).toBeLessThan(body.length + 200);
  });

  test.each([
    [
      'markdown',
      '> # a\nb\n'.repeat(10_000),
      'its Markdown has quotations or tables that would take too long',
    ],
    [
      'markdown',
      `${'|a'.repeat(250)}\n${'|-'.repeat(250)}\n${'b\n'.repeat(250)}\n`.repeat(9),
      'would take too long',
    ],
    ['richText', '['.repeat(100_000), 'its rich text is too large: JSON is nested more than 100 levels deep'],
    ['markdown', `<x${' a'.repeat(6e6)}`, 'its Markdown has a tag with too many attributes'],
    ['html', '<h1>a'.repeat(20_001), 'or use fewer headings'],
  ])('%s that would cost too much is refused with the reason (%#)', async (format, body, reason) => {
    await expect(chunkMarkup(format, body)).rejects.toThrow(reason);
  });
});
