export const EXCHANGE = 'chaos';
export const TOPIC = 'shop.public.items';
export const CHUNKING = { maxTokens: 200, overlapTokens: 20 };
export const DIMENSION = 32;

// Uncompressed, so that every body over 2 kB is TOASTed.
export const CREATE_TABLE = `
  CREATE TABLE items (id int PRIMARY KEY, title text NOT NULL, body text, category text, stock int NOT NULL DEFAULT 0);
  ALTER TABLE items ALTER body SET STORAGE EXTERNAL`;

export function buildResource(name: string, { surrealdb = {}, embedding = {} } = {}) {
  return {
    apiVersion: 'rag-operator.dev/v1alpha1',
    kind: 'RagPipeline',
    metadata: { name },
    spec: {
      source: { rabbitmq: { exchange: EXCHANGE, routingKeys: [TOPIC] } },
      document: { key: ['id'], template: '{{title}}\n\n{{body}}', metadata: ['category', 'stock'] },
      chunking: CHUNKING,
      embedding: { provider: 'mistral', ...embedding },
      store: { surrealdb },
      // Small batches, so that the events of one key are spread over many.
      runtime: { batch: { size: 16 } },
    },
  };
}
