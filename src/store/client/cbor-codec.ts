import { CborCodec, RecordId } from 'surrealdb';

const [UNSIGNED, NEGATIVE, TEXT, ARRAY, MAP, TAG] = [0, 1, 3, 4, 5, 6];
const RECORD_ID = 8;
const [FLOAT32, FLOAT64] = [0xfa, 0xfb];
const KEPT_BYTES = 2 ** 21;

/**
 * The SDK's codec, with a fast path for numbers, strings, lists, plain objects and record ids. The SDK tests each number of a
 * vector for some thirty types. All other values are still left to it.
 */
export class FastCborCodec extends CborCodec {
  #buffer = Buffer.allocUnsafeSlow(1024);
  #view = new DataView(this.#buffer.buffer);
  #offset = 0;

  override encode(data: unknown): Uint8Array<ArrayBuffer> {
    this.#offset = 0;
    this.#write(data);
    const bytes = new Uint8Array(this.#buffer.subarray(0, this.#offset));
    if (this.#buffer.length > KEPT_BYTES) this.#setBuffer(Buffer.allocUnsafeSlow(KEPT_BYTES));
    return bytes;
  }

  #write(value: unknown): void {
    if (typeof value === 'number') this.#writeNumber(value);
    else if (typeof value === 'string') this.#writeText(value);
    else if (Array.isArray(value)) {
      this.#writeHead(ARRAY, value.length);
      for (let index = 0; index < value.length; index++) this.#write(value[index]);
    } else if (
      typeof value === 'object' &&
      value !== null &&
      Object.getPrototypeOf(value) === Object.prototype
    ) {
      const entries = Object.entries(value);
      this.#writeHead(MAP, entries.length);
      for (const [name, inner] of entries) {
        this.#writeText(name);
        this.#write(inner);
      }
    } else if (value instanceof RecordId) {
      this.#writeHead(TAG, RECORD_ID);
      this.#write([value.table.name, value.id]);
    } else this.#writeWithSdk(value);
  }

  #writeNumber(value: number): void {
    if (Number.isInteger(value)) {
      if (Math.abs(value) >= 2 ** 32 || Object.is(value, -0)) this.#writeWithSdk(value);
      else if (value < 0) this.#writeHead(NEGATIVE, -1 - value);
      else this.#writeHead(UNSIGNED, value);
      return;
    }
    // Most models' numbers fit the shorter form exactly.
    const short = Math.fround(value) === value;
    const at = this.#reserve(short ? 5 : 9);
    this.#buffer[at] = short ? FLOAT32 : FLOAT64;
    if (short) this.#view.setFloat32(at + 1, value);
    else this.#view.setFloat64(at + 1, value);
  }

  #writeText(value: string): void {
    const length = Buffer.byteLength(value);
    this.#writeHead(TEXT, length);
    const at = this.#reserve(length);
    this.#buffer.write(value, at);
  }

  #writeWithSdk(value: unknown): void {
    const bytes = super.encode(value);
    const at = this.#reserve(bytes.length);
    this.#buffer.set(bytes, at);
  }

  #writeHead(major: number, count: number): void {
    const size = count < 24 ? 0 : count < 2 ** 8 ? 1 : count < 2 ** 16 ? 2 : 4;
    const at = this.#reserve(1 + size);
    this.#buffer[at] = (major << 5) | (size === 0 ? count : 24 + Math.log2(size));
    if (size > 0) this.#buffer.writeUIntBE(count, at + 1, size);
  }

  /** Gives the offset at which to write `length` bytes. The buffer may be another one afterwards. */
  #reserve(length: number): number {
    const at = this.#offset;
    if ((this.#offset += length) > this.#buffer.length) {
      const larger = Buffer.allocUnsafeSlow(this.#offset * 2);
      this.#buffer.copy(larger, 0, 0, at);
      this.#setBuffer(larger);
    }
    return at;
  }

  #setBuffer(buffer: Buffer<ArrayBuffer>): void {
    this.#buffer = buffer;
    this.#view = new DataView(buffer.buffer);
  }
}
