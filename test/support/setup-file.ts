// Runs before each test file. A worker keeps its modules from one file to the next, so what a file owns is renewed here.
import { afterAll, vi } from 'vitest';
import { openSharedStore } from './shared-store.js';

afterAll(openSharedStore());
afterAll(() => void vi.restoreAllMocks().useRealTimers());
