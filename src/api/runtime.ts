import { z } from 'zod';
import { podFields } from './pod.js';

const batch = z.strictObject({
  size: z.int().min(1).max(1024).default(64).describe('The most messages in one transaction.'),
  waitMs: z.int().min(0).max(10_000).default(20).describe('How long a batch waits to fill.'),
  inFlight: z.int().min(1).max(32).default(4).describe('Batches that one replica works on at once.'),
});

export const runtimeSchema = z.strictObject({
  replicas: z.int().min(0).max(1000).default(1).describe('The number of runtime pods.'),
  batch: batch.prefault({}).describe('How messages are grouped.'),
  ...podFields,
});

export type BatchSpec = z.output<typeof batch>;
