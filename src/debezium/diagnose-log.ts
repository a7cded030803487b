/** Why Debezium stopped. The message is our own: its log may hold rows and passwords, so nothing is copied from it. */
export interface Failure {
  reason: string;
  message: string;
}

const SETTINGS = 'spec.source.postgres.debezium';
const START_AFRESH = 'raise spec.source.epoch, which starts a new slot and a backfill';

/** The most telling come first, since one failure often logs others in its wake. Each sign holds for a log in JSON too. */
const KNOWN: [sign: RegExp, reason: string, message: string][] = [
  [
    /PRECONDITION_FAILED - message size \d+ is larger than/,
    'EventTooLarge',
    `a change event is larger than the broker's max_message_size, and no later change gets past it while the slot holds the log. Put the large column in spec.document.exclude, or raise max_message_size in rabbitmq.conf; or shrink the row and ${START_AFRESH}`,
  ],
  [
    /java\.lang\.OutOfMemoryError/,
    'OutOfMemory',
    `Debezium ran out of heap, which is half of its memory limit; raise ${SETTINGS}.resources.limits.memory, or for large rows lower ${SETTINGS}.snapshotChunkSize`,
  ],
  [
    /ACCESS_REFUSED|NOT_ALLOWED - |AuthenticationFailureException/,
    'BrokerRefused',
    "the broker refuses Debezium; the user in spec.source.rabbitmq.urlSecretRef needs the right to write to the pipeline's exchange",
  ],
  [
    /NOT_FOUND - no exchange/,
    'BrokerUnavailable',
    "the pipeline's exchange is gone; the operator declares it again once the condition BrokerReady is true",
  ],
  [
    /number of requested standby connections exceeds|remaining connection slots are reserved|too many (clients|connections)/,
    'NoFreeConnection',
    'the database has no connection left for Debezium; raise max_wal_senders or max_connections, or the connection limit of its user',
  ],
  [
    /no pg_hba\.conf entry|pg_hba\.conf rejects|password authentication failed/,
    'DatabaseRefused',
    "the database refuses Debezium's login; let its pod's address in by pg_hba.conf, and check spec.source.postgres.urlSecretRef",
  ],
  [
    /com\.rabbitmq\.client\.(ConnectionFactory|AlreadyClosedException|ShutdownSignalException)|waitForConfirms/,
    'BrokerUnavailable',
    'Debezium cannot publish to the broker; check that the broker is up and has no memory or disk alarm, and that no network policy keeps the pod from it',
  ],
  [
    /Connection to \S+ refused|The connection attempt failed/,
    'DatabaseUnavailable',
    'Debezium cannot reach the database; check that no network policy or firewall keeps its pod from it',
  ],
];

/** Undefined if the end of a log shows no cause that is known. */
export function diagnoseLog(log: string): Failure | undefined {
  const [, reason, message] = KNOWN.find(([sign]) => sign.test(log)) ?? [];
  return reason && message ? { reason, message } : undefined;
}
