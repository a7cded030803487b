import { expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../../rig/chromium.js';
import { indexed, served } from '../../support/search.js';

const MARKUP = '<img src=x onerror="document.title=1"> <script>document.title=1</script>';

test('the page takes the token, shows three modes with highlights, and keeps text as text', async () => {
  const rows = [
    { id: MARKUP, text: `🥾🥾 Boots ${MARKUP}`, kind: MARKUP, link: 'javascript:document.title=1' },
    { id: 2, text: 'gas stove', kind: 'cooking', link: 'https://a.example/2' },
  ];
  const labels = { title: '{{kind}}', url: '{{link}}' };
  const { url } = await served(await indexed(rows, { metadata: ['kind'], labels }), { token: 'sesame' });
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const [requested, errors] = [[], []];
  page
    .on('request', (request) => requested.push(new URL(request.url()).origin))
    .on('pageerror', (error) => errors.push(error));
  const texts = (selector: string) =>
    expect.poll(() => page.locator(selector).allTextContents(), { timeout: 30_000 });

  await page.goto(url);
  await page.getByLabel('Token').fill('sesame');
  await page.keyboard.press('Enter');
  await texts('#counts').toEqual([expect.stringContaining('2 documents · 2 chunks · 0 pending')]);

  const busy = { status: 429, headers: { 'retry-after': '1' }, json: { error: 'busy' } };
  await page.route('**/v1/search', (route) => route.fulfill(busy), { times: 1 });
  await page.getByLabel('Question').fill('which boot?');
  await page.keyboard.press('Enter');
  await texts('mark').toEqual(['Boots', 'Boots', 'Boots']);
  await texts('h2 small').toEqual(Array(3).fill(expect.stringMatching(/^\d+ ms$/)));
  await texts('#keyword li p').toEqual([rows[0].text]);
  await texts('#vector li b').toEqual([MARKUP, '2']);
  await texts('#vector li h3').toEqual([`${MARKUP} · ${rows[0].link}`, 'cooking']);
  expect(await page.locator('#vector a').evaluateAll((links) => links.map(({ href }) => href))).toEqual([
    rows[1].link,
  ]);
  expect(await page.locator('main img, main script').count()).toBe(0);

  await page.getByLabel('Question').fill('stvoe -boots');
  await page.keyboard.press('Enter');
  await texts('#hybrid li b').toEqual(['2']);
  await texts('#hybrid > p').toEqual(['Searched for “stove” instead of “stvoe”.']);

  await page.getByLabel('Filter').fill('{"<b>": 1}');
  await page.keyboard.press('Enter');
  await texts('[role=alert]').toEqual(
    Array(3).fill(expect.stringContaining('"<b>" is not in spec.document.metadata')),
  );
  expect([[...new Set(requested)], errors]).toEqual([[url], []]);
});
