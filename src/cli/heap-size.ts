import { setFlagsFromString } from 'node:v8';

/**
 * Left alone, V8 lets a heap of short-lived vectors grow to four times what is in use. With these a busy consumer
 * peaks a third lower, for about a tenth more CPU. The user's own heap flags take precedence.
 *
 * A small young generation costs a search a quarter of its CPU, so the function that is returned lets that grow again,
 * by about 30 MB.
 */
export function keepHeapSmall(): () => void {
  let isLimited = !/semi.space|heap.growing/.test(
    [...process.execArgv, process.env['NODE_OPTIONS']].join(' '),
  );
  if (isLimited) {
    setFlagsFromString('--semi-space-growth-factor=1');
    setFlagsFromString('--heap-growing-percent=60');
  }
  return () => {
    if (isLimited) setFlagsFromString('--semi-space-growth-factor=2');
    isLimited = false;
  };
}
