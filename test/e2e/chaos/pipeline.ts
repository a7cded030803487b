export const EXCHANGE = 'chaos';
export const TOPIC = 'shop.public.items';
export const ALL_TOPICS = 'shop.public.*';
export const TABLES = ['items', 'categories', 'notes', 'item_tags', 'tags'];
export const CHUNKING = { maxTokens: 200, overlapTokens: 20 };
export const DIMENSION = 32;

// Uncompressed, so that every body over 2 kB is TOASTed.
export const CREATE_TABLES = `
  CREATE TABLE items (id int PRIMARY KEY, title text NOT NULL, body text, category text, stock int NOT NULL DEFAULT 0);
  CREATE TABLE categories (name text PRIMARY KEY, label text NOT NULL);
  CREATE TABLE notes (id int PRIMARY KEY, item_id int, body text NOT NULL, stars int NOT NULL);
  CREATE TABLE item_tags (item_id int, tag_id int, PRIMARY KEY (item_id, tag_id));
  CREATE TABLE tags (id int PRIMARY KEY, name text NOT NULL);
  ALTER TABLE items ALTER body SET STORAGE EXTERNAL;
  ALTER TABLE notes ALTER body SET STORAGE EXTERNAL`;

const PLAIN = { key: ['id'], template: '{{title}}\n\n{{body}}', metadata: ['category', 'stock'] };

const JOINED = {
  table: 'items',
  key: ['id'],
  relations: {
    shelf: { table: 'categories', key: ['name'], join: { category: 'name' }, columns: ['label'] },
    notes: {
      table: 'notes',
      many: true,
      join: { id: 'item_id' },
      columns: ['body'],
      where: { stars: { gt: 0 } },
      orderBy: ['-stars'],
      limit: 2,
    },
    tags: {
      table: 'tags',
      many: true,
      join: { tag_id: 'id' },
      columns: ['name'],
      through: { table: 'item_tags', key: ['item_id', 'tag_id'], join: { id: 'item_id' } },
    },
  },
  template: '{{title}} ({{shelf.label}}; {{notes.0.body}}; {{notes.1.body}})\n\n{{body}}',
  metadata: ['category', 'stock', 'tags.name'],
};

export function buildResource(name: string, { surrealdb = {}, embedding = {}, joined = false } = {}) {
  return {
    apiVersion: 'rag-operator.dev/v1alpha1',
    kind: 'RagPipeline',
    metadata: { name },
    spec: {
      source: { rabbitmq: { exchange: EXCHANGE, routingKeys: [joined ? ALL_TOPICS : TOPIC] } },
      document: joined ? JOINED : PLAIN,
      chunking: CHUNKING,
      embedding: { provider: 'mistral', ...embedding },
      store: { surrealdb },
      // Small batches, so that the events of one key are spread over many.
      runtime: { batch: { size: 16 }, settleSeconds: 1 },
    },
  };
}
