import { createHash, X509Certificate } from 'node:crypto';
import { UserError } from '../common/errors.js';

/** It guards nothing: the store holds public certificates, and its format needs a password. */
export const TRUST_STORE_PASSWORD = 'changeit';

const TRUSTED_CERTIFICATE = 2;

/** The certificates of a PEM as a JKS file, since RabbitMQ's Java client reads no PEM. */
export function buildTrustStore(pem: string): Buffer {
  const blocks = pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g);
  if (!blocks) throw new UserError("the broker's authority holds no PEM certificate");
  const entries = blocks.flatMap((block, at) => {
    const { raw } = new X509Certificate(block);
    const created = Buffer.alloc(8);
    return [
      encodeNumber(TRUSTED_CERTIFICATE, 4),
      ...encodeText(`ca${at}`),
      created,
      ...encodeText('X.509'),
      encodeNumber(raw.length, 4),
      raw,
    ];
  });
  const body = Buffer.concat([
    encodeNumber(0xfeedfeed, 4),
    encodeNumber(2, 4),
    encodeNumber(blocks.length, 4),
    ...entries,
  ]);
  // The format fixes this checksum, its odd words included.
  const password = Buffer.from(TRUST_STORE_PASSWORD, 'utf16le').swap16();
  return Buffer.concat([
    body,
    createHash('sha1').update(password).update('Mighty Aphrodite').update(body).digest(),
  ]);
}

function encodeNumber(value: number, bytes: number): Buffer {
  const buffer = Buffer.alloc(bytes);
  buffer.writeUIntBE(value, 0, bytes);
  return buffer;
}

function encodeText(ascii: string): Buffer[] {
  return [encodeNumber(ascii.length, 2), Buffer.from(ascii)];
}
