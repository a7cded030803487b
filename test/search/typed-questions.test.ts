import { expect, test } from 'vitest';
import { search } from '../support/runtime.js';
import { indexed } from '../support/search.js';
import { TYPED_QUESTIONS } from '../support/typed-questions.js';

test.each(TYPED_QUESTIONS)(
  'each question of $name finds its row first',
  async ({ spec, rows, questions }) => {
    const runtime = await indexed(rows, spec);
    const wrong = [];
    for (const { kind, text, first, operators } of questions)
      // In hybrid mode the stand-in's vectors have their say, except against a code or a title.
      for (const mode of [
        'keyword',
        ...(kind === 'titles' || (kind === 'codes' && /[\d+#.@_]/.test(text)) ? ['hybrid'] : []),
      ]) {
        const hits = await search(runtime, text, { mode, operators });
        const scores = hits.map(({ score }) => score);
        expect(scores, text).toEqual(scores.toSorted((a, b) => b - a));
        if (hits[0]?.id !== first) wrong.push(`${mode}, ${text}: ${hits.map(({ id }) => id).slice(0, 3)}`);
      }
    expect(wrong).toEqual([]);
  },
);
