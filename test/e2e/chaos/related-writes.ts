import { CATEGORIES, pickWords } from './writes.js';

const TAGS = 6;

/** The statements on `items`, with about a third as many on the related tables among them. */
export function addRelatedWrites(random, writes) {
  const items = [1];
  let lastNote = 0;
  const words = (length: number) => pickWords(random, length);
  const someNote = () => 1 + random.below(lastNote);
  const category = () => random.pick(CATEGORIES.filter(Boolean));

  // The longer body is TOASTed.
  const addNote = (item: number) => [
    'INSERT INTO notes VALUES ($1, $2, $3, $4)',
    ++lastNote,
    item,
    words(random.pick([4, 4, 400])),
    random.below(5),
  ];
  const addLink = (item: number) => [
    'INSERT INTO item_tags VALUES ($1, $2) ON CONFLICT DO NOTHING',
    item,
    random.below(TAGS),
  ];
  const ofChildren = [
    () => addNote(random.pick(items)),
    () => ['UPDATE notes SET stars = $2 WHERE id = $1', someNote(), random.below(5)],
    () => ['UPDATE notes SET item_id = $2 WHERE id = $1', someNote(), random.pick(items)],
    () => ['UPDATE notes SET id = $2 WHERE id = $1', someNote(), ++lastNote],
    () => ['DELETE FROM notes WHERE id = $1', someNote()],
    () => addLink(random.pick(items)),
    () => ['DELETE FROM item_tags WHERE item_id = $1', random.pick(items)],
    () => [
      'INSERT INTO tags VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET name = $2',
      random.below(TAGS),
      words(2),
    ],
    () => ['DELETE FROM tags WHERE id = $1', random.below(TAGS)],
  ];
  const label = (name: string) => [
    'INSERT INTO categories VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET label = $2',
    name,
    words(2),
  ];
  const toWrite = ([text, ...values]) => ({ text, values });

  const first = [
    ...CATEGORIES.filter(Boolean).map(label),
    [`INSERT INTO tags SELECT n, 'tag ' || n FROM generate_series(0, ${TAGS - 1}) n`],
  ];
  const rest = writes.flatMap((write) => {
    const added = [];
    if (write.text.startsWith('INSERT')) {
      items.push(write.values[0]);
      // At once, so that one replica often has the child while another has its parent.
      if (random.chance(0.7)) added.push(random.pick([addNote, addNote, addLink])(items.at(-1)));
    }
    if (random.chance(0.15)) added.push(random.pick(ofChildren)());
    // Seldom, since it has a quarter of the documents assembled again, which would mend any that are stale.
    if (random.chance(0.012)) added.push(label(category()));
    return [write, ...added.map(toWrite)];
  });
  return [...first.map(toWrite), ...rest];
}
