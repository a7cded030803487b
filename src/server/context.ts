import type { AdmissionEnv } from './middleware/admission.js';
import type { AuthEnv } from './middleware/authentication.js';

/** The request context of a group of routes, which names the services that they use. */
export type RouteEnv<Services> = AdmissionEnv & AuthEnv & { Variables: { services: Services } };
