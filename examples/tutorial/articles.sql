-- The table of docs/tutorial.md: the help articles of a shop.
CREATE TABLE articles (
  id integer PRIMARY KEY,
  title text NOT NULL,
  body text NOT NULL,
  topic text NOT NULL
);

INSERT INTO articles VALUES
  (1, 'Returns and refunds', 'Send an unused item back within 30 days, and we refund the full price to your card.', 'orders'),
  (2, 'Cancelling an order', 'You can cancel an order on its page in your account until it leaves our warehouse.', 'orders'),
  (3, 'Delivery times', 'Parcels arrive in two to four working days. Express delivery takes one day.', 'shipping'),
  (4, 'Tracking a parcel', 'The dispatch email has a link that shows where the courier last scanned your parcel.', 'shipping'),
  (5, 'Resetting your password', 'If you cannot sign in, ask for a reset link. It is valid for one hour.', 'account'),
  (6, 'Closing your account', 'Write to support, and we erase your profile and your addresses within a week.', 'account'),
  (7, 'Caring for leather boots', 'Brush off the mud, let the boots dry away from heat, and wax them twice a year.', 'products'),
  (8, 'Choosing a size', 'Measure your foot in the evening. If you are between two sizes, take the larger one.', 'products');
