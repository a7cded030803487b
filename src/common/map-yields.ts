/** Runs a generator, yields what `map` gives for each of its values, and gives its result. Ending early ends it too. */
export async function* mapYields<From, To, Result>(
  source: AsyncIterator<From, Result>,
  map: (value: From) => Iterable<To> | AsyncIterable<To>,
): AsyncGenerator<To, Result> {
  try {
    for (;;) {
      const step = await source.next();
      if (step.done) return step.value;
      yield* map(step.value);
    }
  } finally {
    await source.return?.();
  }
}
