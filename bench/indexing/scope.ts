const stops = [];
let unwinding = Promise.resolve();

/** Has `stop` called when the innermost scope ends. Scopes nest, and never run side by side. */
export const defer = (stop: () => unknown) => void stops.push(stop);

/** Ends, newest first, all that was deferred beyond the first `kept`. Calls take turns: a signal may come at any time. */
export function unwind(kept = 0) {
  return (unwinding = unwinding.then(async () => {
    while (stops.length > kept) await Promise.resolve().then(stops.pop()).catch(console.error);
  }));
}

export async function scoped<T>(work: () => Promise<T>) {
  const kept = stops.length;
  try {
    return await work();
  } finally {
    await unwind(kept);
  }
}
