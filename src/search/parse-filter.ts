import { type Filter, listFilterColumns } from '../common/filters/operators.js';
import { InvalidFilter, readFilter } from '../common/filters/read-filter.js';
import { isObject, type Value } from '../common/json.js';
import type { Shape } from '../store/generations/pipeline-state.js';
import { InvalidRequest, Unavailable } from './request.js';

/** Reads a request's filter over the metadata columns. Undefined if it tests nothing. Throws InvalidRequest. */
export function parseFilter(
  filter: Value | undefined,
  { metadata }: Pick<Shape, 'metadata'>,
): Filter | undefined {
  if (filter === undefined || filter === null || (isObject(filter) && Object.keys(filter).length === 0))
    return undefined;
  try {
    return readFilter(filter, 'filter', {
      has: (name) => metadata.includes(name),
      description: `in spec.document.metadata, which has ${metadata.join(', ') || 'no columns'}`,
    });
  } catch (error) {
    throw error instanceof InvalidFilter ? new InvalidRequest(error.message) : error;
  }
}

/** The filter within what a tenant may see. Throws Unavailable while documents lack a column that says so. */
export function restrictFilter(
  filter: Filter | undefined,
  tenant: Filter | undefined,
  { metadata }: Pick<Shape, 'metadata'>,
): Filter | undefined {
  if (!tenant) return filter;
  if (!listFilterColumns(tenant).every((column) => metadata.includes(column)))
    throw new Unavailable('the documents do not yet have every column of spec.access.claims as metadata');
  return filter ? { kind: 'and', parts: [tenant, filter] } : tenant;
}
