import { isDeepStrictEqual } from 'node:util';
import { expectedIndex } from './expected.js';
import { findJoinStrays, storedIndex } from './stored.js';

const brief = (value) => JSON.stringify(value).slice(0, 160);

/** Every way in which the index differs from one built from scratch. */
export async function indexFaults({ sql, database, joined }) {
  const [expected, { documents, strays }] = [await expectedIndex(sql, joined), await storedIndex(database)];
  const faults = [];
  for (const [key, wanted] of expected) {
    const found = documents.get(key);
    if (!found) faults.push(`${key}: the row has no document`);
    else
      for (const [part, value] of Object.entries(wanted))
        if (!isDeepStrictEqual(found[part], value))
          faults.push(`${key}: wrong ${part}: ${brief(found[part])}, not ${brief(value)}`);
  }
  for (const key of documents.keys()) if (!expected.has(key)) faults.push(`${key}: the document has no row`);
  return [...faults, ...strays, ...(joined ? await findJoinStrays(database) : [])];
}

/** Every way in which the dead letters differ from the poison, by bytes and reason. A second copy is no fault. */
export function deadLetterFaults(letters, poison) {
  const lacking = (ones, others) =>
    ones
      .filter((one) => !others.some(({ body, reason }) => reason === one.reason && body.equals(one.body)))
      .map(({ body, reason }) => `${reason}, ${brief(body.toString().slice(-120))}`);
  return [
    ...lacking(poison, letters).map((what) => `poison is not in the DLQ: ${what}`),
    ...lacking(letters, poison).map((what) => `a dead letter was not planted: ${what}`),
  ];
}

export const listCrashes = ({ replicas }) => replicas.flatMap((replica) => replica.crashes);

/** All that is wrong with a stage that has settled. */
export async function findFaults(stage, poison = []) {
  return [
    ...(await indexFaults(stage)),
    ...deadLetterFaults(await stage.queues.deadLetters(), poison),
    ...listCrashes(stage).map((how) => `a replica ended by itself, with ${how}`),
  ];
}
