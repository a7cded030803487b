import zlib from 'node:zlib';

const TABLE = Uint32Array.from({ length: 256 }, (_, byte) => {
  let value = byte;
  for (let bit = 0; bit < 8; bit++) value = value & 1 ? 0xedb88320 ^ (value >>> 1) : value >>> 1;
  return value;
});

/** The checksum of zip archives, going on from that of the bytes before. Node has its own only from 20.15 and 22.2. */
export function crc32(bytes: Buffer, before: number): number {
  const builtIn = (zlib as Partial<typeof zlib>).crc32;
  if (builtIn) return builtIn(bytes, before);
  let value = ~before;
  for (const byte of bytes) value = (TABLE[(value ^ byte) & 0xff] ?? 0) ^ (value >>> 8);
  return ~value >>> 0;
}
