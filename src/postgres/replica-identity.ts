import { type Postgres, quoteLiteral } from './connection.js';

/*
 * PostgreSQL fails every UPDATE and DELETE of a published table that has no usable replica identity. From 18 on, an
 * identity with a generated column is not usable. A partition goes by its own identity, not by its parent's.
 */

interface IdentityHazard {
  /** Names the table or partition, and the remedy. */
  message: string;
  /** False if the writes would fail only after an upgrade. */
  failing: boolean;
}

/**
 * A query for the hazards of the tables whose oids `roots` selects. It reads catalogues alone, so no lock on a table
 * holds it up. A publication that does not say ONLY takes in `all` descendants.
 */
export function buildHazardQuery(roots: string, descendants: 'partitions' | 'all' = 'partitions'): string {
  return `
    WITH RECURSIVE tree (oid) AS (
      ${roots} UNION
      SELECT c.oid FROM tree JOIN pg_inherits ON inhparent = tree.oid JOIN pg_class c ON c.oid = inhrelid
      ${descendants === 'all' ? '' : 'WHERE c.relispartition'}
    ), leaves AS (
      SELECT c.oid::regclass::text AS name, c.relreplident AS identity, c.relreplident = 'f' OR i.indrelid IS NOT NULL AS identified,
             EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary AND indisvalid AND indimmediate) AS keyed,
             (SELECT quote_ident(min(attname::text)) FROM pg_attribute
              WHERE attrelid = c.oid AND attgenerated <> '' AND NOT attisdropped
                AND (c.relreplident = 'f' OR attnum = ANY ((i.indkey::int2[])[0:i.indnkeyatts - 1]))) AS generated
      FROM tree JOIN pg_class c USING (oid)
      LEFT JOIN pg_index i ON i.indrelid = c.oid AND i.indisvalid AND i.indimmediate
        AND CASE c.relreplident WHEN 'd' THEN i.indisprimary WHEN 'i' THEN i.indisreplident END
      WHERE c.relkind = 'r' AND c.relpersistence = 'p'
    )
    SELECT NOT identified OR current_setting('server_version_num')::int >= 180000 AS failing, concat(
      CASE WHEN identified
        THEN concat('the replica identity of ', name, ' includes the generated column ', generated, ', so from PostgreSQL 18 on its')
        ELSE concat(name, ' has no replica identity, so its') END,
      ' updates and deletes fail while it is published; ',
      CASE WHEN NOT keyed THEN 'give it a primary key that is not deferrable, and REPLICA IDENTITY DEFAULT'
        WHEN identity = 'd' THEN concat('run ALTER TABLE ', name, ' ALTER COLUMN ', generated, ' DROP EXPRESSION;')
        ELSE concat('run ALTER TABLE ', name, ' REPLICA IDENTITY DEFAULT;') END) AS message
    FROM leaves WHERE NOT identified OR generated IS NOT NULL ORDER BY failing DESC, name`;
}

/** A query for the hazards that make writes fail now, because of the publication of that name. */
export function buildFailingWritesQuery(publication: string): string {
  const roots = `SELECT prrelid FROM pg_publication_rel JOIN pg_publication p ON p.oid = prpubid
                 WHERE pubname = ${quoteLiteral(publication)} AND (pubupdate OR pubdelete)`;
  return `SELECT message FROM (${buildHazardQuery(roots)}) hazards WHERE failing`;
}

/** The worst hazard of a table, whether or not it is published. */
export async function findHazard(db: Postgres, oid: string): Promise<IdentityHazard | undefined> {
  return (await db.query<IdentityHazard>(`${buildHazardQuery('SELECT $1::oid')} LIMIT 1`, [oid]))[0];
}

/** A statement that fails with the first `message` that the query gives, if it gives any. It holds no dollar quote. */
export function buildRaiseStatement(query: string): string {
  return `DO ${quoteLiteral(`DECLARE found_row record; BEGIN FOR found_row IN ${query} LOOP
    RAISE EXCEPTION USING MESSAGE = found_row.message; END LOOP; END`)}`;
}
