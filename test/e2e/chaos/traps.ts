import { until } from '../../rig/system.js';
import { TABLES } from './pipeline.js';
import { buildPoison } from './poison.js';

/* Each trap forces the one order of events that a safeguard is there for, and resolves to the poison that it planted. */

/** Holds the first request for that text. A replica that waits there has read the document, and not committed. */
function holdRequest(provider, text: string) {
  let release;
  provider.fault = (input) =>
    input.includes(text) && !release ? new Promise((resolve) => (release = resolve)) : undefined;
  return { reached: () => until(`a request for "${text}"`, () => release), release: () => release() };
}

async function untilText({ database }, text: string) {
  const statement = `SELECT id FROM ${(await database.serving()).text} WHERE text = '${text}'`;
  await until(`the chunk "${text}"`, async () => (await database.query(statement))[0].length > 0);
}

/** Leaves the first replica to consume alone, with the truncate of `begin` behind it, since that fences commits. */
async function leaveOne({ database, replicas: [first, ...others], untilConsumers, joined }) {
  const swept = `SELECT id FROM ${database.table('truncate')} WHERE swept`;
  await until(
    'the truncate',
    async () => (await database.query(swept))[0].length >= (joined ? TABLES.length : 1),
  );
  for (const { links } of others) links.broker.down();
  await untilConsumers(1);
  return { first, letOthersIn: () => others.forEach(({ links }) => links.broker.up()) };
}

/** A replica is killed between the delivery of row 1 and its commit. */
export async function killBeforeCommit(stage) {
  const { first, letOthersIn } = await leaveOne(stage);
  const request = holdRequest(stage.provider, 'in hand');
  await stage.sql("INSERT INTO items VALUES (1, 'in hand')");
  await request.reached();
  // A later dead letter goes over the same channel, so the broker has had any acknowledgement by then.
  const [poison] = buildPoison(1);
  await stage.queues.publish(poison.body);
  await until('the dead letter', () => first.log().includes('dead-lettered'));
  await first.kill();
  letOthersIn();
  return [poison];
}

/** A replica reads row 1 and loses the broker. Others commit a newer change, and then it commits its own. */
export async function overtakeCommit(stage) {
  const { first, letOthersIn } = await leaveOne(stage);
  await stage.sql("INSERT INTO items VALUES (1, 'first')");
  await untilText(stage, 'first');
  const request = holdRequest(stage.provider, 'older');
  await stage.sql("UPDATE items SET title = 'older'");
  await request.reached();

  first.links.broker.down();
  letOthersIn();
  await stage.sql("UPDATE items SET title = 'newer'");
  await untilText(stage, 'newer');
  // Else one of them might get a change again, and mend the document.
  await Promise.all(stage.replicas.filter((other) => other !== first).map((other) => other.stop()));
  request.release();
  first.links.broker.up();
  return [];
}

/** A replica reads the category of a new row. That is renamed, and its touch followed, before the row is committed. */
export async function renameBeforeCommit(stage) {
  const { sql, provider, database } = stage;
  const untilFollowed = (label: string) =>
    until(`the category "${label}"`, async () => {
      const [rows, touches] = await database.query(
        `SELECT VALUE columns FROM ${database.table('related')}; SELECT id FROM ${database.table('touch')}`,
      );
      return rows.join().includes(label) && touches.length === 0;
    });
  await leaveOne(stage);
  await sql("INSERT INTO categories VALUES ('camping', 'older')");
  await untilFollowed('older');
  const request = holdRequest(provider, 'tent (older; ; )');
  await sql("INSERT INTO items (id, title, category) VALUES (1, 'tent', 'camping')");
  await request.reached();
  await sql("UPDATE categories SET label = 'newer'");
  await untilFollowed('newer');
  request.release();
  return [];
}
