import { createHash } from 'node:crypto';
import type { Value } from '../../common/json.js';

/** Recognises each form that Debezium gives its placeholder for an unchanged large value, by column type. */
export function createPlaceholderMatcher(placeholder: string): (value: Value) => boolean {
  const bytes = Buffer.from(placeholder);
  const hstore = JSON.stringify({ [placeholder]: placeholder });
  const texts = new Set([
    placeholder,
    bytes.toString('base64'),
    bytes.toString('base64url'),
    bytes.toString('hex'),
    hstore,
  ]);
  const elements = new Set([...texts, computeNameBasedUuid(bytes)]);

  return (value) => {
    if (typeof value === 'string') return texts.has(value);
    if (Array.isArray(value)) {
      if (value.length === 1) return typeof value[0] === 'string' && elements.has(value[0]);
      return (
        value.length === bytes.length && value.every((number, index) => number === bytes.readInt8(index))
      );
    }
    return (
      typeof value === 'object' &&
      value !== null &&
      Object.hasOwn(value, placeholder) &&
      JSON.stringify(value) === hstore
    );
  };
}

/** A version 3 UUID, as Java makes it from bytes. */
function computeNameBasedUuid(bytes: Buffer): string {
  const hash = createHash('md5').update(bytes).digest();
  hash.writeUInt8((hash.readUInt8(6) & 0x0f) | 0x30, 6);
  hash.writeUInt8((hash.readUInt8(8) & 0x3f) | 0x80, 8);
  return hash.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}
