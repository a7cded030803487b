/** Prints each figure beside its target, and makes the exit status 1 if one is missed. */
export function target(name: string, value: number, relation: '>=' | '<=', bound: number) {
  const met = relation === '>=' ? value >= bound : value <= bound;
  console.log(
    `${met ? 'met   ' : 'MISSED'} ${name}: ${Number(value.toPrecision(3))} (${relation} ${Number(bound.toPrecision(3))})`,
  );
  if (!met) process.exitCode = 1;
}

export function show(title: string, rows: Record<string, Record<string, unknown>>) {
  const round = (value) => (typeof value === 'number' ? Number(value.toPrecision(3)) : value);
  console.log(`\n${title}`);
  console.table(
    Object.fromEntries(
      Object.entries(rows).map(([name, row]) => [
        name,
        Object.fromEntries(Object.entries(row).map(([column, value]) => [column, round(value)])),
      ]),
    ),
  );
}

export async function timed<T>(work: () => Promise<T>) {
  const start = performance.now();
  const result = await work();
  return { result, ms: performance.now() - start };
}
