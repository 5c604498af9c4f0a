/** Turns the failure of a superstep into an error that says where it happened. */

import { DTYPES } from '../../kernels/dtype.js';
import { CmsslError, type ErrorDetails, showList, showPlace } from '../../safety/errors.js';
import { indexAt } from '../arrays/geometry.js';
import type { Failure } from './board.js';
import type { Executable } from './executable.js';

/** What a position marked by a kernel means. */
export type Locator = (position: number) => ErrorDetails;

export function explainFailure<Job>(
  { message, fault, died }: Failure,
  pe: number,
  { name, parameters }: Executable<Job>,
  job: Job,
  locate: Locator | undefined,
): CmsslError {
  if (died) return new CmsslError('PE_FAILED', `the thread that ran PE ${pe} died (${message})`, { pe });
  if (!fault) return new CmsslError('KERNEL_FAILED', `the kernel "${name}" failed on PE ${pe} (${message})`, { pe });

  const place: ErrorDetails = { pe, ...(fault.position === undefined ? {} : locate?.(fault.position)) };
  if (fault.code === 'ZERO_DIVISOR') return new CmsslError(fault.code, `division by zero ${showPlace(place)}`, place);

  const verb = fault.code === 'BAD_ADDRESS' ? 'reached outside' : 'read an unset element of';
  const parameter = parameters.find(({ slot }) => slot === fault.slot);
  if (parameter?.kind !== 'pointer') {
    return new CmsslError(fault.code, `the kernel "${name}" ${verb} its workspace ${showPlace(place)}`, place);
  }
  const view = parameter.read(job);
  const offset =
    Math.floor(((fault.address as number) - view.storage.address) / DTYPES[view.dtype].bytes) - view.offset;
  const isBad = fault.code === 'BAD_ADDRESS';
  const details = { ...place, argument: parameter.name, ...(isBad ? {} : { element: indexAt(view, offset) }) };
  const array = `${parameter.name} (shape ${showList(view.shape)}${isBad ? `, offset ${offset}` : ''})`;
  return new CmsslError(fault.code, `the kernel "${name}" ${verb} ${array} ${showPlace(details)}`, details);
}
