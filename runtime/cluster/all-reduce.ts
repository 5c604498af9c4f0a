/** What programs that work on their slabs need to meet again. */

import * as z from 'zod';
import type { Scalar } from '../../kernels/dtype.js';
import { operatorFor } from '../../kernels/elementwise/operators.js';
import { checkOptions } from '../../safety/arguments.js';
import { guard } from '../../safety/guard.js';
import { CMArray } from '../api/array.js';
import { nodeOf } from '../api/expression.js';
import { toSource } from '../api/primitive.js';
import type { Numeric, Operand, TypeOf } from '../api/types.js';
import { materialise } from '../expressions/assign.js';
import { cast, load, operate } from '../expressions/node.js';
import { checkSameCall, collective, collectively, together } from './collective.js';
import { allSum } from './messages.js';
import { allCombine } from './redistribute.js';

const schema = z.strictObject({ op: z.enum(['add', 'mul', 'max', 'min', 'and', 'or', 'xor']).optional() });

interface AllReduce {
  (value: number, options?: z.input<typeof schema>): number;
  <X extends Scalar>(value: X, options?: z.input<typeof schema>): Scalar;
  <X extends Operand>(value: X, options?: z.input<typeof schema>): CMArray<TypeOf<X> | Numeric<TypeOf<X>>>;
}

/** Combines the ranks' values, by default adding them, and gives all the result. Local arrays go element by element. */
export const allReduce = guard('allReduce', (value: unknown, options?: unknown) =>
  collectively('allReduce', [typeof value, options], () => {
    const { op = 'add' } = checkOptions(schema, options);
    if (op === 'add' && typeof value === 'number') return allSum(Float64Array.of(value))[0];
    const combine = operatorFor(op);
    const mine = together(() => {
      const x = load(toSource(value, 'value'));
      return materialise(cast(x, operate(combine, x, x).dtype));
    });
    checkSameCall('allReduce', [new CMArray(mine)]);
    const result = allCombine(combine, mine);
    return result.rank === 0 && !nodeOf(value) ? result.read([]) : new CMArray(result);
  }),
) as AllReduce;

/** Returns when all ranks have called it. */
export const barrier: () => void = collective('barrier', () => {
  allSum(new Float64Array(1));
});
