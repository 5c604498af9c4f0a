/** Band matrices in the library's own storage, and the running of methods on them. */

import type { Profile } from '../../kernels/banded/staircase.js';
import { PANEL_COLUMNS } from '../../kernels/dense/lu.js';
import { DTYPES, type DType } from '../../kernels/dtype.js';
import { type Shape, sizeOf } from '../../runtime/arrays/geometry.js';
import { along } from '../../runtime/arrays/section.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, converted } from '../../runtime/expressions/assign.js';
import { load, operate, position } from '../../runtime/expressions/node.js';
import { forEachInstance } from '../../runtime/instances/driver.js';
import { input, type Operand, type Operands, output } from '../../runtime/instances/method.js';
import { instancesOf } from '../dense/cells.js';
import { type BandMethod, buildOf, sidesOf } from './band-methods.js';
import { scratchCells } from './factored.js';

/** Instances go one per lane if there are this many, */
const LEAST_BUNDLED = 4;
/** if one step of each works on no more elements than this, */
const BUNDLED_WINDOW = 600;
/** and if all that a thread keeps of one is no more bytes than this. */
const BUNDLED_BYTES = 2 ** 20;

/** The ports that hold a few numbers for each row or column. */
const SCRATCH_ROWS: Readonly<Record<string, number>> = { notes: 2, exponents: 2, trials: 3 };

/** The size of a band, whose `upper` includes the room that pivoting fills. */
export class BandShape {
  readonly profile: Profile;
  /** The number of blocks along the diagonal. */
  readonly steps: number;

  constructor(profile: Profile, order: number) {
    this.profile = profile;
    this.steps = Math.ceil(order / profile.block);
  }

  get order(): number {
    return this.steps * this.profile.block;
  }

  /** The rows and columns of the storage. */
  get cell(): [number, number] {
    const [height, width] = sidesOf(this.profile);
    return [this.order + height - this.profile.block, height + width - 1];
  }

  /** The rows that right-hand sides need. */
  get sideRows(): number {
    return this.order + Math.max(...sidesOf(this.profile)) - this.profile.block;
  }

  /** The columns that the stored rows reach, with those before the first and after the last. */
  get reach(): number {
    return this.order + this.cell[1] - 1;
  }

  get build(): string {
    return buildOf(this.profile);
  }

  /** Room for the exponents that equilibrate the rows of bands, and their columns. */
  allocateExponents(dtype: DType, instances: Shape): View {
    return allocate(dtype, [...instances, SCRATCH_ROWS.exponents, this.reach]);
  }

  /** Applies a method to bands of this shape, which get the scratch that they need. */
  run(method: BandMethod, given: Operands<string>, instances: Shape): void {
    const [height, width] = sidesOf(this.profile);
    const spare: Operand = { rows: method.smallSide === 0 ? PANEL_COLUMNS : 1, cols: height + 2 * width };
    const scratch = (name: string): Operand =>
      name === 'spare' ? spare : scratchCells(method.dtype, instances, SCRATCH_ROWS[name], this.reach);
    const used = Object.fromEntries(Object.keys(method.ports).map((name) => [name, given[name] ?? scratch(name)]));
    const elements = Object.values(used).reduce((sum, { rows, cols }) => sum + rows * cols, 0);
    const isBundled =
      sizeOf(instances) >= LEAST_BUNDLED &&
      height * width <= BUNDLED_WINDOW &&
      elements * DTYPES[method.dtype].bytes <= BUNDLED_BYTES;
    const flops = 2 * elements * (method.ports.band.access === 'write' ? height : 2);
    forEachInstance(method, used, { instances, side: isBundled ? 1 : Infinity, flops });
  }
}

export class Band {
  readonly shape: BandShape;
  readonly cells: View;
  readonly pivots: View;

  constructor(shape: BandShape, cells: View, pivots: View) {
    this.shape = shape;
    this.cells = cells;
    this.pivots = pivots;
  }

  static allocate(
    shape: BandShape,
    dtype: DType,
    instances: Shape,
    room: (dtype: DType, shape: Shape) => View = allocate,
  ): Band {
    const pivots = allocate('int32', [...instances, shape.steps, shape.profile.block]);
    return new Band(shape, room(dtype, [...instances, ...shape.cell]), pivots);
  }

  /** The same factors, for right-hand sides of the given type. */
  to(dtype: DType): Band {
    return new Band(this.shape, converted(this.cells, dtype), this.pivots);
  }

  /** A copy of a list of bands, which unit matrices bring up to so many instances and such an order. */
  padded(count: number, order: number): Band {
    const band = Band.allocate(new BandShape(this.shape.profile, order), this.cells.dtype, [count]);
    const [own, rows] = [this.cells.shape[0], this.shape.order];
    const unit = operate('eq', position([band.cells.shape[2]]), sidesOf(this.shape.profile)[0] - 1);
    const [filled, extra] = [along(band.cells, 0, 0, own), along(band.cells, 0, own, count - own)];
    assign(along(filled, 1, 0, rows), load(along(this.cells, 1, 0, rows)));
    assign(along(filled, 1, rows, filled.shape[1] - rows), unit);
    assign(extra, unit);
    return band;
  }

  /** Of a list of bands, `width` blocks side by side, from `offset` blocks right of the diagonal, in some steps. */
  blocks(first: number, count: number, apart: number, offset: number, width = 1): View {
    const { block } = this.shape.profile;
    const [instance, row] = this.cells.strides;
    const column = sidesOf(this.shape.profile)[0] - 1 + offset * block;
    const shape = [this.cells.shape[0], count, block, width * block];
    return this.cells.with(shape, [instance, apart * block * row, row - 1, 1], first * block * row + column);
  }

  /** Applies a method in place. */
  run(method: BandMethod, others: Operands<string> = {}): void {
    const { cells, pivots } = this;
    const operands = {
      band: method.ports.band.access === 'read' ? input(cells) : output(cells, cells),
      pivots: method.ports.pivots.access === 'read' ? input(pivots) : output(pivots),
    };
    this.shape.run(method, { ...operands, ...others }, instancesOf(cells));
  }
}
