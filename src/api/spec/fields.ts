import { z } from 'zod';

export const objectName = z
  .string()
  .max(253)
  .regex(/^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$/, 'must be lower-case letters, digits, "-" and "."');

export const columnName = z.string().min(1).max(256);

export function secretKeyRef(
  defaultKey: string,
): z.ZodObject<{ name: z.ZodString; key: z.ZodDefault<z.ZodString> }> {
  return z.strictObject({
    name: objectName.describe("A Secret in the pipeline's namespace."),
    key: z.string().min(1).default(defaultKey).describe('The key within that Secret.'),
  });
}

/** An address with one of the schemes. Credentials are refused, since a manifest is not secret. */
export function address(...schemes: string[]): z.ZodString {
  const starts = schemes.map((scheme) => `${scheme}://`).join(' or ');
  return z
    .string()
    .max(2048)
    .regex(
      new RegExp(`^(${schemes.join('|')})://[^\\s/@?#]+(/[^\\s?#]*)?$`),
      `must start with ${starts}, and hold no credentials or query`,
    );
}

/** The one query that it may have is Azure OpenAI's. Any other could hold a key. */
export const providerAddress = z
  .string()
  .max(2048)
  .regex(
    /^(http|https):\/\/[^\s/@?#]+(\/[^\s?#]*)?(\?api-version=[\w.-]+)?$/,
    'must start with http:// or https://, and hold no credentials or query, except ?api-version=',
  );
