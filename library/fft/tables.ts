/** Tables of constants, which the front end fills. */

import type { Complex, ComplexType } from '../../kernels/dtype.js';
import { allocate, type View } from '../../runtime/arrays/view.js';

/** No typed array need be longer than this. */
const WINDOW = 2 ** 24;

export function tabulate(dtype: ComplexType, length: number, entry: (k: number) => Complex): View {
  const table = allocate(dtype, [length]);
  for (let start = 0; start < length; start += WINDOW) {
    const parts = table.storage.window(dtype, start, Math.min(WINDOW, length - start));
    for (let k = 0; 2 * k < parts.length; k++) {
      const { re, im } = entry(start + k);
      parts[2 * k] = re;
      parts[2 * k + 1] = im;
    }
  }
  return table;
}
