/** The index as it lies in the store, by key, and the records that should not be there whatever the table holds. */
export async function storedIndex(database) {
  const { number, text, vector, pending } = await database.serving();
  const [records, texts, vectors, marks] = await database.query(
    [database.table('document'), text, vector, pending].map((table) => `SELECT * FROM ${table};`).join(''),
  );
  const [textOf, vectorOf] = [readChunks(texts, 'text'), readChunks(vectors, 'embedding')];

  const documents = new Map();
  const strays = marks.map(({ id }) => `a pending mark is left on ${JSON.stringify(id.id)}`);
  for (const { id, key, table, state, columns, metadata, filter, indexed } of records) {
    const hashes = indexed[number]?.chunks ?? [];
    const content = { columns: JSON.parse(columns), metadata: JSON.parse(metadata), filter: filter ?? {} };
    if (state === 'deleted') {
      const { entries = [], ...fields } = content.filter;
      delete fields.version;
      if (
        [hashes, content.columns, content.metadata, entries, fields].some(
          (part) => Object.keys(part).length > 0,
        )
      )
        strays.push(`${key}: its tombstone has content`);
      continue;
    }
    if (documents.has(key)) strays.push(`${key}: it has two documents`);
    documents.set(key, {
      table,
      state,
      ...content,
      texts: hashes.map((hash) => textOf.take(id, hash)),
      vectors: hashes.map((hash) => vectorOf.take(id, hash)?.map(Math.fround)),
    });
  }
  return { documents, strays: [...strays, ...textOf.left(), ...vectorOf.left()] };
}

/** The touches that are left, and the join entries that are not just those which the rows list. */
export async function findJoinStrays({ query, table }) {
  const [touches, entries, lists] = await query(`
    SELECT VALUE target FROM ${table('touch')};
    SELECT VALUE record::id(id) FROM ${table('join')};
    SELECT VALUE joins ?? [] FROM ${table('document')}, ${table('related')}`);
  const [stored, listed] = [new Set(entries), new Set(lists.flat())];
  return [
    ...touches.map((target) => `a touch is left on ${JSON.stringify(target)}`),
    ...entries
      .filter((id) => !listed.has(id))
      .map((id) => `the join entry ${JSON.stringify(id)} belongs to no row`),
    ...[...listed]
      .filter((id) => !stored.has(id))
      .map((id) => `the join entry ${JSON.stringify(id)} is missing`),
  ];
}

/** One field of a table of chunks. What no document takes is left. */
function readChunks(records, field: string) {
  const byId = new Map(records.map((record) => [JSON.stringify(record.id.id), record]));
  return {
    take(document, hash: string) {
      const id = JSON.stringify([document.id, hash]);
      const record = byId.get(id);
      if (record?.document.id !== document.id) return undefined;
      byId.delete(id);
      return record[field];
    },
    left: () => [...byId.keys()].map((id) => `the ${field} ${id} belongs to no document`),
  };
}
