/** Moves slices between a row-major [lines, length, inner] array and one that has only those that a mask selects. */

import type { DType } from '../dtype.js';
import {
  constant,
  index,
  type Kernel,
  kernel,
  lanesOf,
  type Pointer,
  repeatWhile,
  type Strided,
  select,
  variable,
  variants,
  when,
} from '../language/index.js';
import { type Cut, copied, inVectors, Pieces } from './pieces.js';

export interface CountJob {
  readonly cut: Cut;
  readonly mask: Strided;
  /** parts + 1 entries. The count for a part goes to the entry after its own, so that a scan makes them starts. */
  readonly starts: Strided;
}

export interface PackJob extends CountJob {
  readonly inner: number;
  readonly whole: Strided;
  readonly packed: Strided;
}

export const countKernel: Kernel<CountJob> = kernel('mask count', (args, task) => {
  const mask = args.pointer('mask', 'bool', (job) => job.mask);
  const starts = args.pointer('the counts', 'int32', (job) => job.starts);
  new Pieces(args, task).each(({ part, from, to }) => {
    const [wide, narrow] = [lanesOf('int32'), 1].map((lanes) => variable(constant('int32', 0).spread(lanes)));
    inVectors('int32', from, to, (i, count) =>
      (count > 1 ? wide : narrow).update((sum) => sum.add(mask.at(i).load(count).to('int32'))),
    );
    starts.at(part.add(1)).store(wide.value.fold((a, b) => a.add(b)).add(narrow.value));
  });
});

/** Packs, or unpacks into an array that holds the field already. `isWide` says that `inner` exceeds 1. */
export const packKernel = variants(
  (dtype: DType, isPacking: boolean, isWide: boolean): Kernel<PackJob> =>
    kernel('pack', (args, task) => {
      const pieces = new Pieces(args, task);
      const inner = isWide ? args.index((job) => job.inner) : index(1);
      const mask = args.pointer('mask', 'bool', (job) => job.mask);
      const starts = args.pointer('the counts', 'int32', (job) => job.starts);
      const whole = args.pointer('the whole array', dtype, (job) => job.whole);
      const packed = args.pointer('the packed array', dtype, (job) => job.packed);
      const selected = index(starts.at(pieces.parts).load());
      const copySlice = (from: Pointer, to: Pointer): void =>
        inVectors(dtype, index(0), inner, (j, count) => to.at(j).store(copied(from.at(j), count), count));

      pieces.each(({ line, part, from, to }) => {
        const [place, slot] = [variable(from), variable(index(starts.at(part).load()))];
        const end = index(starts.at(part.add(1)).load());
        repeatWhile(
          () => slot.value.lt(end).and(place.value.lt(to)),
          () => {
            const isSelected = mask.at(place.value).load();
            const here = whole.at(line.mul(pieces.length).add(place.value).mul(inner));
            const there = packed.at(line.mul(selected).add(slot.value).mul(inner));
            // Single elements move without a branch: one that is not selected is overwritten by the next that is.
            if (isWide) when(isSelected, () => (isPacking ? copySlice(here, there) : copySlice(there, here)));
            else if (isPacking) there.store(copied(here));
            else here.store(select(isSelected, copied(there), copied(here)));
            place.update((i) => i.add(1));
            slot.update((k) => k.add(index(isSelected)));
          },
        );
      });
    }),
);
