import type { AdmissionEnv } from './middleware/admission.js';

/** The request context of a group of routes, which names the services that they use. */
export type RouteEnv<Services> = AdmissionEnv & { Variables: { services: Services } };
