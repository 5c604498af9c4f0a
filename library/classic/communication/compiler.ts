/** Chapter 14: the communication compiler. The argument lists are reconstructed. */

import type { CMArray } from '../../../runtime/api/array.js';
import { axisOf, checkConstant } from '../arguments.js';
import { checkArray, IER, reconstructed } from '../reconstructed.js';
import { deallocator } from '../setup.js';
import {
  CMSSL_method_default,
  CMSSL_method_direct,
  CMSSL_method_partitioned,
  CMSSL_method_sorted,
  CMSSL_option_method,
} from './constants.js';
import { compile, type Method, mover, routes } from './routes.js';

const CONSTANTS = { CMSSL_method_default, CMSSL_method_direct, CMSSL_method_sorted, CMSSL_method_partitioned };
const METHODS: Partial<Record<number, Method>> = {
  [CMSSL_method_direct]: 'direct',
  [CMSSL_method_sorted]: 'sorted',
  [CMSSL_method_partitioned]: 'partitioned',
};

const setups = routes('comm_setup');
let preferred: Method | undefined;

export const comm_set_option = reconstructed('comm_set_option', (option: number, value: number): undefined => {
  checkConstant(IER.ARGUMENT, 'option', option, { CMSSL_option_method });
  checkConstant(IER.ARGUMENT, 'value', value, CONSTANTS);
  preferred = METHODS[value];
});

export const comm_setup = reconstructed(
  'comm_setup',
  (pointers: CMArray, mask: CMArray | true, x: CMArray, axis: number, method: number) => {
    checkArray('x', x);
    checkConstant(IER.ARGUMENT, 'method', method, CONSTANTS);
    const route = compile(pointers, mask, x, axisOf(x, axis, 'axis'), METHODS[method] ?? preferred ?? 'sorted');
    return { setup: setups.create(route) };
  },
);

export const comm_get = mover('comm_get', setups, 'get', [1, Infinity]);
export const comm_send = mover('comm_send', setups, 'overwrite', [1, Infinity]);
export const [comm_send_add, comm_send_and, comm_send_max, comm_send_min, comm_send_or, comm_send_xor] = (
  ['add', 'and', 'max', 'min', 'or', 'xor'] as const
).map((op) => mover(`comm_send_${op}`, setups, op, [1, Infinity]));

export const deallocate_comm_setup = deallocator('deallocate_comm_setup', setups);
