import { quoteIdentifier } from './connection.js';

/** Who runs the server. A managed one has no superuser, and so no ALTER SYSTEM. */
export type Hosting = 'rds' | 'cloudsql' | 'self';

/** An SQL expression. Each service is known by a role that it makes, and Aurora counts as RDS. */
export const HOSTING_SQL = `CASE WHEN to_regrole('rds_replication') IS NOT NULL THEN 'rds'
                             WHEN to_regrole('cloudsqlsuperuser') IS NOT NULL THEN 'cloudsql' ELSE 'self' END`;

/** How to change a setting of the server. */
export function adviseSetting(
  hosting: Hosting,
  name: string,
  value: string | number,
  effect: 'restart' | 'reload',
): string {
  const restart = effect === 'restart';
  if (hosting === 'rds')
    return `set ${name}=${value} in the instance's parameter group${restart ? ', and reboot it' : ''}`;
  if (hosting === 'cloudsql')
    return `set the instance's database flag ${name}=${value}${restart ? ', which restarts it' : ''}`;
  return `run ALTER SYSTEM SET ${name} = ${value}; and ${restart ? 'restart PostgreSQL' : 'then SELECT pg_reload_conf();'}`;
}

export function adviseLogicalDecoding(hosting: Hosting): string {
  if (hosting === 'rds') return adviseSetting(hosting, 'rds.logical_replication', 1, 'restart');
  if (hosting === 'cloudsql') return adviseSetting(hosting, 'cloudsql.logical_decoding', 'on', 'restart');
  return adviseSetting(hosting, 'wal_level', 'logical', 'restart');
}

export function adviseReplication(hosting: Hosting, user: string): string {
  if (hosting === 'rds') return `run GRANT rds_replication TO ${quoteIdentifier(user)};`;
  const by = hosting === 'cloudsql' ? ' as a member of cloudsqlsuperuser' : '';
  return `run ALTER ROLE ${quoteIdentifier(user)} REPLICATION;${by}`;
}
