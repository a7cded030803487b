import type { StatusWarning, Warning } from '../../api/status.js';
import { shorten } from '../../common/errors.js';

const MAX_OF_A_PART = 20;

/** The status's warnings, or null for none. A part that was not looked at keeps those that it had. */
export function combineWarnings(
  previous: StatusWarning[] = [],
  found: Record<StatusWarning['part'], Warning[] | undefined>,
): StatusWarning[] | null {
  const parts = Object.keys(found) as StatusWarning['part'][];
  const warnings = parts.flatMap(
    (part) =>
      found[part]
        ?.slice(0, MAX_OF_A_PART)
        .map(({ reason, message }) => ({ part, reason, message: shorten(message, 1000) })) ??
      previous.filter((warning) => warning.part === part),
  );
  return warnings.length > 0 ? warnings : null;
}
