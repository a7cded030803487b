export type LogFields = Record<string, string | number | boolean | undefined>;

/** Neither fields nor messages may hold a secret or row content. */
export interface Logger {
  info(fields: LogFields, message: string): void;
  warn(fields: LogFields, message: string): void;
  error(fields: LogFields, message: string): void;
}
