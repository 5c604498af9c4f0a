/** Views: what the runtime and the library know an array as. Programs see one only inside a `CMArray`. */

import { DTYPES, type DType, type Scalar } from '../../kernels/dtype.js';
import type { Strided } from '../../kernels/language/kernel.js';
import { misuse, showList } from '../../safety/errors.js';
import { Storage } from '../memory/storage.js';
import { broadcastStride, offsetOf, rowMajorStrides, type Shape, sizeOf } from './geometry.js';
import { defaultLayout, type Layout } from './layout.js';

export class View implements Strided {
  readonly storage: Storage;
  readonly dtype: DType;
  readonly offset: number;
  readonly shape: Shape;
  readonly strides: readonly number[];
  readonly layout: Layout;
  /** The array, allocated or reshaped, that this is part of. Its layout says on which PEs the elements lie. */
  readonly home: View;

  constructor(
    storage: Storage,
    dtype: DType,
    offset: number,
    shape: Shape,
    strides: readonly number[],
    layout: Layout,
    home?: View,
  ) {
    this.storage = storage;
    this.dtype = dtype;
    this.offset = offset;
    this.shape = shape;
    this.strides = strides;
    this.layout = layout;
    this.home = home ?? this;
  }

  get rank(): number {
    return this.shape.length;
  }

  get size(): number {
    return sizeOf(this.shape);
  }

  /** Other elements of the same storage, starting `skip` elements on. */
  with(shape: Shape, strides: readonly number[], skip = 0, layout: Layout = defaultLayout(shape.length)): View {
    return new View(this.storage, this.dtype, this.offset + skip, shape, strides, layout, this.home);
  }

  /** The same memory as an array in its own right, with its own layout. */
  recut(shape: Shape, strides: readonly number[], layout: Layout = defaultLayout(shape.length)): View {
    return new View(this.storage, this.dtype, this.offset, shape, strides, layout);
  }

  /** Axis k of the result is axis `axes[k]` of this. Axes left out are fixed at index 0. */
  permute(axes: readonly number[]): View {
    const pick = <T>(list: readonly T[]): T[] => axes.map((axis) => list[axis]);
    return this.with(pick(this.shape), pick(this.strides), 0, pick(this.layout));
  }

  /** The view with a new axis of extent 1 at the given place. */
  expand(axis: number): View {
    const { shape, strides, layout } = this;
    return this.with(
      shape.toSpliced(axis, 0, 1),
      strides.toSpliced(axis, 0, 1),
      0,
      layout.toSpliced(axis, 0, 'serial'),
    );
  }

  /** The view stretched to a shape that it is known to broadcast to. It is for reading only. */
  broadcast(shape: Shape): View {
    return this.with(
      shape,
      shape.map((_, axis) => broadcastStride(this, axis, shape.length)),
    );
  }

  /** The element at an index that is known to be in range. */
  read(index: readonly number[]): Scalar {
    const [re, im] = this.storage.window(this.dtype, this.offset + offsetOf(index, this.strides), 1);
    return this.dtype === 'bool' ? re !== 0 : im === undefined ? re : { re, im };
  }
}

/** A new row-major array whose elements are not yet set. */
export function allocate(dtype: DType, shape: Shape, layout: Layout = defaultLayout(shape.length)): View {
  if (!Number.isSafeInteger(sizeOf(shape.filter((extent) => extent > 0)))) {
    throw misuse('OUT_OF_MEMORY', 'shape', 'small enough to address', showList(shape));
  }
  const storage = new Storage(sizeOf(shape) * DTYPES[dtype].bytes);
  return new View(storage, dtype, 0, shape, rowMajorStrides(shape), layout);
}

export function disposeAll(views: Iterable<{ readonly storage: Storage }>): void {
  for (const { storage } of views) storage.dispose();
}

/** A row-major array as a vector. */
export function flat(view: View): View {
  return view.with([view.size], [1]);
}
