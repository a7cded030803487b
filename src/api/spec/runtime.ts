import { z } from 'zod';
import { podFields } from './pod.js';

export const DEFAULT_SETTLE_SECONDS = 5;

const batch = z.strictObject({
  size: z.int().min(1).max(1024).default(64).describe('The most messages in one transaction.'),
  waitMs: z.int().min(0).max(10_000).default(5).describe('How long a batch waits to fill.'),
  inFlight: z
    .int()
    .min(1)
    .max(32)
    .default(4)
    .describe('Full batches that one replica works on at once. Up to four small ones count as one.'),
});

const autoscaling = z.strictObject({
  minReplicas: z.int().min(1).max(1000).default(1).describe('The fewest pods.'),
  maxReplicas: z.int().min(1).max(1000).describe('The most pods.'),
  drainSeconds: z.int().min(1).max(86_400).default(60).describe('How soon a backlog should be worked off.'),
  scaleDownSeconds: z
    .int()
    .min(0)
    .max(86_400)
    .default(300)
    .describe('How long fewer pods must have been enough before any is removed.'),
});

export const runtimeSchema = z.strictObject({
  replicas: z.int().min(0).max(1000).default(1).describe('The number of runtime pods.'),
  autoscaling: autoscaling
    .optional()
    .describe('Has the operator choose the number of pods, until something else changes replicas.'),
  batch: batch.prefault({}).describe('How messages are grouped.'),
  settleSeconds: z
    .int()
    .min(0)
    .max(3600)
    .optional()
    .describe(
      `With relations, how long a bulk load must have paused before its documents are embedded. By default, ${DEFAULT_SETTLE_SECONDS}.`,
    ),
  ...podFields,
});

export type AutoscalingSpec = z.output<typeof autoscaling>;
export type BatchSpec = z.output<typeof batch>;
