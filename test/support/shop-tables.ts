import { SHOP } from './shop-manifest.js';
import { keepRunning } from './writer.js';

/** Six tables, with three reviews and two tags for each product. Every tenth review is large enough for TOAST. */
export const shopTables = (products: number) => `
  CREATE TABLE brands (id int PRIMARY KEY, name text, country text, api_token text DEFAULT 'hunter2');
  CREATE TABLE authors (id int PRIMARY KEY, name text);
  CREATE TABLE tags (id int PRIMARY KEY, name text);
  CREATE TABLE products (id int PRIMARY KEY, title text, status text DEFAULT 'published', deleted_at timestamptz,
    brand_id int REFERENCES brands ON DELETE SET NULL);
  CREATE TABLE reviews (id int PRIMARY KEY, product_id int REFERENCES products ON UPDATE CASCADE ON DELETE CASCADE,
    author_id int REFERENCES authors, body text, rating int, approved bool DEFAULT true);
  CREATE TABLE product_tags (product_id int REFERENCES products ON UPDATE CASCADE ON DELETE CASCADE,
    tag_id int REFERENCES tags, PRIMARY KEY (product_id, tag_id));
  ALTER TABLE reviews ALTER body SET STORAGE EXTERNAL;
  INSERT INTO brands SELECT n, 'brand ' || n, 'country ' || n % 3 FROM generate_series(0, 9) n;
  INSERT INTO authors SELECT n, 'author ' || n FROM generate_series(0, 9) n;
  INSERT INTO tags SELECT n, 'tag ' || n FROM generate_series(0, 9) n;
  INSERT INTO products (id, title, brand_id) SELECT n, 'item ' || n, n % 10 FROM generate_series(1, ${products}) n;
  INSERT INTO reviews SELECT n, 1 + n % ${products}, n % 10, 'review ' || n || repeat(' long', CASE n % 10 WHEN 0 THEN 450 ELSE 0 END),
    nullif(n % 7, 0), n % 11 > 0 FROM generate_series(1, ${3 * products}) n;
  INSERT INTO product_tags SELECT n, (n + more) % 10 FROM generate_series(1, ${products}) n, generate_series(0, 1) more;
  ANALYZE`;

/** With a limit that a product's three reviews exceed. */
export const SHOP_RELATIONS = { ...SHOP.relations, reviews: { ...SHOP.relations.reviews, limit: 2 } };

/** Writes to all six until `stop`, which gives the number of statements. */
export function keepWritingShop(url: string, products: number, pauseMs: number) {
  return keepRunning(url, pauseMs, (random, count) => {
    const [id, review, small] = [random.below(products), random.below(3 * products), random.below(10)];
    const product = `FROM products WHERE id = ${id}`;
    return random.pick([
      `UPDATE products SET title = 'item changed ${count}', brand_id = ${small} WHERE id = ${id}`,
      `UPDATE products SET status = CASE status WHEN 'draft' THEN 'published' ELSE 'draft' END WHERE id = ${id}`,
      `UPDATE products SET id = ${products + 1 + count} WHERE id = ${id}`,
      `DELETE ${product}`,
      `INSERT INTO products (id, title, brand_id) VALUES (${id}, 'item new', ${small}) ON CONFLICT DO NOTHING`,
      `UPDATE ${random.pick(['brands', 'authors', 'tags'])} SET name = 'renamed ${count}' WHERE id = ${small}`,
      `UPDATE reviews SET rating = ${small}, approved = NOT approved WHERE id = ${review}`,
      `UPDATE reviews SET product_id = (SELECT id ${product}) WHERE id = ${review}`,
      `INSERT INTO reviews SELECT ${3 * products + 1 + count}, id, ${small}, 'new ${count}', ${small} ${product}`,
      `DELETE FROM reviews WHERE id = ${review}`,
      `INSERT INTO product_tags SELECT id, ${small} ${product} ON CONFLICT DO NOTHING`,
      `DELETE FROM product_tags WHERE product_id = ${id} AND tag_id <= ${small}`,
    ]);
  });
}
