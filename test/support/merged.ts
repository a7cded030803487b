/** The base with the changes, at any depth. */
export function merged(base, changes) {
  const nested = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
  const entries = Object.entries(changes).map(([name, value]) => [
    name,
    nested(value) && nested(base[name]) ? merged(base[name], value) : value,
  ]);
  return { ...base, ...Object.fromEntries(entries) };
}
