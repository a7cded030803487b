import { change, keyChange, UNCHANGED } from './messages.js';

/**
 * Plays random statements on two tables held in plain maps, and writes the events that Debezium would send.
 * `body` is a TOASTed column. The maps are the expected result, and share no code with the product.
 * A key that a row has left by a key change is used again only if `reuseMovedKeys` is set.
 */
export function generateHistory(random, { steps = 60, reuseMovedKeys = false } = {}) {
  const tables = { a: new Map(), b: new Map() };
  const vacated = new Set();
  const messages = [];
  let [lsn, extraColumn, keys] = [100, false, 6];

  const text = () => `${random.pick(['amber', 'birch', 'cobalt', 'delta'])} ${lsn}`;
  const columnsOf = (row) => ({ ...row, ...(extraColumn && { extra: lsn }) });
  const keyOf = (id) => ({ region: id % 2 ? 'north' : 'south', id });
  function freeId(table) {
    const free = [...Array(keys).keys()].filter(
      (id) => !tables[table].has(id) && !vacated.has(`${table}${id}`),
    );
    return free.length > 0 ? random.pick(free) : keys++;
  }

  for (let step = 0; step < steps; step++) {
    lsn += 10;
    const table = random.pick(['a', 'a', 'b']);
    const rows = tables[table];
    const id = rows.size > 0 ? random.pick([...rows.keys()]) : undefined;
    const roll = id === undefined ? 0 : random.below(100);
    const { body } = rows.get(id) ?? {};

    if (roll < 25) {
      const created = freeId(table);
      rows.set(created, columnsOf({ ...keyOf(created), title: text(), body: text() }));
      messages.push(change('c', lsn, rows.get(created), { table }));
    } else if (roll < 65) {
      const rewritten = random.chance(0.4);
      rows.set(
        id,
        columnsOf({ ...keyOf(id), title: random.pick([text(), null]), body: rewritten ? text() : body }),
      );
      messages.push(change('u', lsn, { ...rows.get(id), ...(!rewritten && { body: UNCHANGED }) }, { table }));
    } else if (roll < 80) {
      const moved = freeId(table);
      rows.delete(id);
      if (!reuseMovedKeys) vacated.add(`${table}${id}`);
      rows.set(moved, columnsOf({ ...keyOf(moved), title: text(), body }));
      messages.push(
        ...keyChange(lsn, keyOf(id), keyOf(moved), { ...rows.get(moved), body: UNCHANGED }, { table }),
      );
    } else if (roll < 91) {
      rows.delete(id);
      messages.push(change('d', lsn, { ...keyOf(id), title: '', body: null }, { table }));
    } else if (roll < 95) {
      extraColumn = !extraColumn;
    } else if (roll < 98) {
      const source = { snapshot: 'true', sequence: JSON.stringify([null, String(lsn)]) };
      for (const row of rows.values()) messages.push(change('r', lsn, row, { table, source }));
    } else {
      rows.clear();
      messages.push(change('t', lsn, null, { table }));
    }
  }

  const rows = Object.entries(tables).flatMap(([table, held]) =>
    [...held.values()].map((columns) => ({ table, columns })),
  );
  return { messages, rows };
}
