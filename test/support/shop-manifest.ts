/** The `spec.document` for the six tables of the capture `joins.jsonl.gz`. */
export const SHOP = {
  table: 'products',
  where: { status: 'published', deleted_at: null },
  relations: {
    brand: { table: 'brands', join: { brand_id: 'id' }, columns: ['name', 'country'] },
    reviews: {
      table: 'reviews',
      many: true,
      join: { id: 'product_id' },
      columns: ['body', 'rating'],
      where: { approved: true },
      orderBy: ['-rating'],
      limit: 3,
    },
    author: { from: 'reviews', table: 'authors', join: { author_id: 'id' }, columns: ['name'] },
    tags: {
      table: 'tags',
      many: true,
      join: { tag_id: 'id' },
      columns: ['name'],
      through: { table: 'product_tags', key: ['product_id', 'tag_id'], join: { id: 'product_id' } },
    },
  },
  template: '{{title}} by {{brand.name}}\n\n{{body}}\n\n{{reviews.body}}',
  metadata: ['brand.country', 'tags.name'],
};
