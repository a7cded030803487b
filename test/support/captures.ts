import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { expect } from 'vitest';

export const fixture = (name: string) =>
  fileURLToPath(new URL(`../fixtures/debezium/${name}`, import.meta.url));

export function captureLines(name: string) {
  const bytes = readFileSync(fixture(name));
  return (name.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString().trim().split('\n');
}

export function captureMessages(name: string) {
  return captureLines(name)
    .map((line) => JSON.parse(line))
    .map(({ topic, headers, body }) => ({ routingKey: topic, headers, body }));
}

const types = {
  price: 'decimal',
  weight: 'decimal',
  cost: 'decimal',
  attrs: 'json',
  released: 'date',
  updated_at: 'timestamp',
  seen_at: 'timestamp',
};
const tour = {
  topic: 'shop.public.products',
  table: 'tour-table.json',
  template: '{{title}}\n\n{{description}}',
};

export const CAPTURES = [
  { ...tour, file: 'tour-envelope.jsonl', types },
  { ...tour, file: 'tour-envelope-with-schema.jsonl', types: {} },
  { ...tour, file: 'tour-flattened.jsonl', types },
  {
    file: 'churn.jsonl.gz',
    topic: 'shop.public.articles',
    table: 'churn-table.json',
    template: '{{title}}\n\n{{body}}',
    types: {},
  },
];

export function specOfCapture({ topic, template, types }, rabbitmq = {}) {
  return { source: { rabbitmq: { routingKeys: [topic], ...rabbitmq } }, document: { template, types } };
}

/** By value: an absent column equals null, keys are text, and PostgreSQL prints UTC as +00:00. */
function comparable(row) {
  const entries = Object.entries({ ...row, id: String(row.id) }).filter(([, value]) => value !== null);
  return Object.fromEntries(
    entries.map(([name, value]) => [
      name,
      typeof value === 'string' ? value.replace(/\+00:00$/, 'Z') : value,
    ]),
  );
}

export function expectTable(documents, capture) {
  const table = JSON.parse(readFileSync(fixture(capture.table), 'utf8'));
  expect(documents.map(({ columns }) => comparable(columns))).toEqual(table.map(comparable));
  expect(documents.map(({ id }) => id)).toEqual(table.map(({ id }) => String(id)));
  expect(documents.filter((document) => document.incomplete)).toEqual([]);
}
