import { Surreal } from 'surrealdb';
import { WebSocket } from 'ws';
import { until } from '../../rig/system.js';

export const USER = { username: 'runtime', password: 'runtime-password' };

/** A SurrealDB database for one pipeline, with a user whose token lasts three seconds. `query` runs as root. */
export async function openDatabase({ url, namespace, credentials }, database: string) {
  let client;
  async function query(statements: string) {
    if (!client?.isConnected) {
      client = new Surreal({ websocketImpl: WebSocket });
      await client.connect(url, { authentication: credentials, reconnect: false });
      await client.use({ namespace, database });
    }
    return client.query(statements).collect();
  }
  await query(
    `DEFINE USER ${USER.username} ON DATABASE PASSWORD '${USER.password}' ROLES EDITOR DURATION FOR TOKEN 3s, FOR SESSION 3s`,
  );
  const post = (path: string, body: string, headers = {}) =>
    fetch(new URL(path, url.replace('ws', 'http')), {
      method: 'POST',
      headers: { accept: 'application/json', ...headers },
      body,
    });
  const table = (suffix: string) => `rag_${database}__${suffix}`;

  return {
    scope: { namespace, database, authLevel: 'database' },
    query,
    table,
    /** The serving generation's number and tables. */
    async serving() {
      const [[number]] = await query(`SELECT VALUE serving FROM ${table('pipeline')}:state`);
      const [text, vector, pending] = ['text', 'vector', 'pending'].map((kind) =>
        table(`g${number}_${kind}`),
      );
      return { number, text, vector, pending };
    },
    /** Takes a token, and waits until the server refuses it as expired. Every older one has then expired too. */
    async outliveToken() {
      const login = JSON.stringify({ ns: namespace, db: database, user: USER.username, pass: USER.password });
      const token = await until('a token', async () => (await (await post('/signin', login)).json()).token);
      await until('the token to expire', async () => {
        const answer = await post('/sql', 'RETURN 1', { authorization: `Bearer ${token}` });
        return /expired/i.test(await answer.text()) && answer.status === 401;
      });
    },
    async remove() {
      await until('the database to go', () => query(`REMOVE DATABASE IF EXISTS ${database}`));
      await client.close();
    },
  };
}
