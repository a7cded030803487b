import { expect, onTestFinished, test } from 'vitest';
import { buildEvents } from '../../rig/chat-server.js';
import { launchChromium } from '../../rig/chromium.js';
import { chatModel } from '../../support/answers.js';
import { indexed, served } from '../../support/search.js';

const MARKUP = '<img src=x onerror="document.title=1"> <script>document.title=1</script>';

async function openPage(options = {}) {
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage(options);
  const [requested, errors] = [[], []];
  page
    .on('request', (request) => requested.push(new URL(request.url()).origin))
    .on('pageerror', (error) => errors.push(error));
  const texts = (selector: string) =>
    expect.poll(() => page.locator(selector).allTextContents(), { timeout: 30_000 });
  return { page, texts, requested, errors };
}

test('the page takes the token, shows three modes with highlights, and keeps text as text', async () => {
  const rows = [
    { id: MARKUP, text: `🥾🥾 Boots ${MARKUP}`, kind: MARKUP, link: 'javascript:document.title=1' },
    { id: 2, text: 'gas stove', kind: 'cooking', link: 'https://a.example/2' },
  ];
  const labels = { title: '{{kind}}', url: '{{link}}' };
  const { url } = await served(await indexed(rows, { metadata: ['kind'], labels }), { token: 'sesame' });
  const { page, texts, requested, errors } = await openPage();
  await page.goto(`${url}/#view=compare`);
  await page.getByLabel('Token').fill('sesame');
  await page.keyboard.press('Enter');
  await texts('#counts').toEqual([expect.stringContaining('2 documents · 2 chunks · 0 pending')]);

  const busy = { status: 429, headers: { 'retry-after': '1' }, json: { error: 'busy' } };
  await page.route('**/v1/search', (route) => route.fulfill(busy), { times: 1 });
  await page.getByLabel('Question').fill('which boot?');
  await page.keyboard.press('Enter');
  await texts('mark').toEqual(['Boots', 'Boots', 'Boots']);
  await texts('#compare h2 small').toEqual(Array(3).fill(expect.stringMatching(/^\d+ ms$/)));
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
  await texts('#compare [role=alert]').toEqual(
    Array(3).fill(expect.stringContaining('"<b>" is not in spec.document.metadata')),
  );
  expect([[...new Set(requested)], errors]).toEqual([[url], []]);
});

test('on a phone and by keyboard: facets, pages, an address that holds them, and an answer with citations', async () => {
  const rows = Array.from({ length: 36 }, (_, id) => ({
    id,
    text: `lamp ${id} ${'long'.repeat(30)}`,
    kind: id % 3 ? 'desk' : MARKUP,
    price: id + 0.5,
  }));
  const chat = await chatModel();
  const { url } = await served(
    await indexed(rows, { metadata: ['kind', 'price'], answering: chat.answering }),
  );
  const { page, texts, errors } = await openPage({ viewport: { width: 360, height: 640 } });
  const press = (name: string) => page.getByRole('button', { name, exact: true }).press('Enter');
  const focused = () => page.evaluate(() => document.activeElement.textContent);

  await page.goto(url);
  await texts('#facets button').toEqual(['desk (24)', `${MARKUP} (12)`]);
  await page.getByLabel('Question').fill('lamp');
  await page.getByLabel('View').selectOption('keyword');
  await page.getByLabel('Order').selectOption('-price');
  await expect.poll(() => page.locator('#results li b').first().textContent()).toBe('35');
  await press(`${MARKUP} (12)`);
  await texts('#facets button').toEqual([`${MARKUP} (12)`]);
  expect(await focused()).toBe(`${MARKUP} (12)`);
  await press('Next');
  await texts('#results li b').toEqual(['3', '0']);
  expect(await page.getByRole('button', { name: 'Next' }).isDisabled()).toBe(true);

  await page.reload();
  await texts('#results li b').toEqual(['3', '0']);
  await texts('#results h2 small').toEqual([expect.stringContaining('12 found')]);
  await page.goBack();
  await texts('#page').toEqual(['Page 1']);

  expect(chat.requests).toEqual([]);
  chat.reply = { events: buildEvents('mistral', ['A lamp [', `2] ${MARKUP}`]) };
  await press('Answer');
  await texts('#answer-text').toEqual([`A lamp [1] ${MARKUP}`]);
  await press('[1]');
  expect(await focused()).toMatch(/^\[1\] \d+.*lamp \d+/);
  expect(await page.locator('main img, main script').count()).toBe(0);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);

  await page.getByLabel('Filter').fill('{}, "limit": 1');
  await page.keyboard.press('Enter');
  await texts('#results [role=alert]').toEqual(['The filter is not valid JSON.']);
  expect([await page.locator('#answer').isHidden(), errors]).toEqual([true, []]);
});
