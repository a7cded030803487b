-- The changes that docs/tutorial.md makes to its table.
INSERT INTO articles VALUES (9, 'Gift cards', 'A gift card makes a good present, and is valid for three years.', 'orders');
UPDATE articles SET body = replace(body, '30 days', '60 days') WHERE id = 1;
DELETE FROM articles WHERE id = 8;
