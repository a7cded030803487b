/** The store is down, refuses the credentials, or failed a statement. It is never a message's fault. */
export class StoreError extends Error {}

/** Another transaction got there first. Read again and retry. */
export class Conflict extends StoreError {}

/** The writer was revoked, because the pipeline's state changed. Open a new one and retry. */
export class Fenced extends Conflict {}

/** A statement named a table or index that is not defined. */
export class MissingTable extends StoreError {}

/** The storage engine has no room for a transaction of this size. SurrealKV's depends on the server's memory. */
export class TooLarge extends StoreError {}
