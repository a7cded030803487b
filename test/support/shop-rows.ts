// Rows for the relations of `SHOP`.

export const product = (id: number, fields = {}) => ({
  id,
  title: `boots ${id}`,
  status: 'published',
  brand_id: 1,
  ...fields,
});

export const review = (id: number, fields = {}) => ({
  id,
  product_id: 1,
  author_id: 1,
  body: `review ${id}`,
  rating: 3,
  approved: true,
  ...fields,
});

export const ACME = { id: 1, name: 'Acme', country: 'NO', logins: 0 };
