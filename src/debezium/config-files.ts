import { unescape } from 'node:querystring';
import { rootCertificates } from 'node:tls';
import type { Pipeline } from '../api/pipeline.js';
import { type BrokerAccess, parseBrokerUrl } from '../broker/connection.js';
import { UserError } from '../common/errors.js';
import { parsePostgresUrl, type PostgresAccess } from '../postgres/url.js';
import {
  addPrefix,
  buildDebeziumSettings,
  type CaptureTarget,
  type DebeziumSettings,
  formatProperties,
  type Logins,
} from './settings.js';
import { buildTrustStore, TRUST_STORE_PASSWORD } from './trust-store.js';

/** Where Debezium Server's image looks for its configuration. */
export const CONFIG_FOLDER = '/debezium/config';

/** The files of Debezium Server's configuration, by name, for use in `folder`. They hold secrets. Throws UserError. */
export function buildDebeziumFiles(
  pipeline: Pipeline,
  target: CaptureTarget,
  access: { postgres: PostgresAccess; broker: BrokerAccess },
  folder = CONFIG_FOLDER,
): Record<string, string | Buffer> {
  const files: Record<string, string | Buffer> = {};
  const [postgres, broker] = [parsePostgresUrl(access.postgres), parseBrokerUrl(access.broker.url)];
  const tls: DebeziumSettings = { 'source.database.sslmode': postgres.sslMode };
  let jdbcUrl = `jdbc:postgresql://${postgres.host}:${postgres.port}/${encodeURIComponent(postgres.database)}?sslmode=${postgres.sslMode}`;

  if (postgres.channelBinding !== 'prefer') {
    tls['source.database.channelBinding'] = postgres.channelBinding;
    jdbcUrl += `&channelBinding=${postgres.channelBinding}`;
  }
  if (postgres.sslMode.startsWith('verify')) {
    files['postgres-ca.pem'] = postgres.ca ?? rootCertificates.join('\n');
    tls['source.database.sslrootcert'] = `${folder}/postgres-ca.pem`;
    jdbcUrl += `&sslrootcert=${encodeURIComponent(`${folder}/postgres-ca.pem`)}`;
  }
  const secure = broker.protocol === 'amqps:';
  if (secure) {
    files['rabbitmq-ca.jks'] = buildTrustStore(access.broker.ca ?? rootCertificates.join('\n'));
    const ssl = {
      enabled: true,
      'verify.hostname': true,
      'trust.store': `${folder}/rabbitmq-ca.jks`,
      'trust.store.type': 'JKS',
      'trust.store.password': TRUST_STORE_PASSWORD,
    };
    Object.assign(tls, addPrefix('sink.rabbitmq.connection.ssl.', ssl));
  }

  const rabbitmq: Logins['rabbitmq'] = {
    host: broker.hostname,
    port: broker.port || (secure ? 5671 : 5672),
    'virtual.host': unescape(broker.pathname.slice(1)) || '/',
    username: unescape(broker.username) || 'guest',
    password: broker.username ? unescape(broker.password) : 'guest',
  };
  const settings = {
    ...buildDebeziumSettings(pipeline, target, { postgres: { ...postgres, jdbcUrl }, rabbitmq }),
    ...tls,
  };
  // The server expands some values once and others twice, so no escape is right for all.
  const [expanded] = Object.entries(settings).find(([, value]) => /\$[{$]|\\\$/.test(String(value))) ?? [];
  if (expanded !== undefined)
    throw new UserError(
      `Debezium Server would take the "$" in its ${expanded} for an expression; choose another value`,
    );
  return { ...files, 'application.properties': formatProperties(settings) };
}
