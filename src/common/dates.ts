/** A point in time, or on a wall clock when `zoned` is false. */
interface Moment {
  nanos: bigint;
  zoned: boolean;
}

export const NANOS_PER_DAY = 86_400_000_000_000n;
export const NANOS_PER_SECOND = 1_000_000_000n;

const ISO =
  /^(\d{4}|[+-]\d{6})-(\d\d)-(\d\d)(?:[T ](\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** Reads an ISO 8601 date or timestamp, with PostgreSQL's space and short offset too. */
export function parseMoment(text: string): Moment | undefined {
  const match = ISO.exec(text);
  if (!match) return undefined;
  const [, year, month, day, hour = '0', minute = '0', second = '0', fraction = '', zone] = match;
  const date = new Date(0);
  date.setUTCFullYear(Number(year), Number(month) - 1, Number(day));
  if (date.getUTCMonth() !== Number(month) - 1 || date.getUTCDate() !== Number(day)) return undefined;
  if (Number(hour) > 23 || Number(minute) > 59 || Number(second) > 59) return undefined;
  const minutes = Number(hour) * 60 + Number(minute) - parseOffsetMinutes(zone);
  const seconds = date.getTime() / 1000 + minutes * 60 + Number(second);
  return {
    nanos: BigInt(seconds) * NANOS_PER_SECOND + BigInt(fraction.padEnd(9, '0')),
    zoned: zone !== undefined,
  };
}

function parseOffsetMinutes(zone = ''): number {
  const [, sign, hours = '0', minutes = '0'] = /^([+-])(\d\d):?(\d\d)?$/.exec(zone) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
}

/** ISO 8601 without padding zeros, in UTC if zoned. Beyond ±275,000 years lie only PostgreSQL's infinities. */
export function formatMoment({ nanos, zoned }: Moment): string {
  const rest = ((nanos % NANOS_PER_SECOND) + NANOS_PER_SECOND) % NANOS_PER_SECOND;
  const date = new Date(Number((nanos - rest) / 1_000_000n));
  if (Number.isNaN(date.getTime())) return nanos < 0n ? '-infinity' : 'infinity';
  const fraction = rest === 0n ? '' : `.${String(rest).padStart(9, '0').replace(/0+$/, '')}`;
  return date.toISOString().slice(0, -'.000Z'.length) + fraction + (zoned ? 'Z' : '');
}

export function formatDate(nanos: bigint): string {
  return formatMoment({ nanos, zoned: false }).replace(/T.*/, '');
}

export function formatTimeOfDay(nanos: bigint): string {
  return nanos === NANOS_PER_DAY ? '24:00:00' : formatMoment({ nanos, zoned: false }).replace(/.*T/, '');
}
