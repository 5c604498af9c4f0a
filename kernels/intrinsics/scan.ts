/**
 * Scans along the middle axis of row-major [outer, length, inner] arrays. A line that is cut takes two passes: one
 * totals each part, and one scans each part from the carry that the totals before it make.
 */

import { type DType, isFloating, promote } from '../dtype.js';
import { identityOf } from '../elementwise/formula.js';
import { applyOperator } from '../elementwise/operators.js';
import {
  constant,
  index,
  type Kernel,
  kernel,
  loop,
  type Pointer,
  type Strided,
  scratch,
  select,
  unroll,
  usedWhere,
  type Value,
  type Variable,
  variable,
  variants,
  when,
} from '../language/index.js';
import { type Cut, copied, inVectors, Pieces } from './pieces.js';

/** `copy` keeps its left operand. It has no identity, so its lines must start with a head. */
export type ScanOperator = 'add' | 'mul' | 'maximum' | 'minimum' | 'and' | 'or' | 'xor' | 'copy';

/** Where `inner` exceeds 1, a "line" of the cut is a strip of up to so many lines side by side. */
export const STRIP = 512;
/** Up to so many lines side by side keep their running values in registers. */
export const NARROW = 7;
/** A strip's rows lie apart, so each is requested this many rows ahead. */
const ROWS_AHEAD = 2;

export interface ScanJob {
  readonly cut: Cut;
  readonly inner: number;
  readonly x: Strided;
  /** True where the scan starts afresh, in the direction that it runs. */
  readonly heads: Strided | undefined;
  /** It may be `x` itself. */
  readonly result: Strided;
  readonly isExclusive: boolean;
  readonly isReversed: boolean;
  /** Whether this is the first pass, which writes `totals` and `broken` in place of `result`. */
  readonly isTotalling: boolean;
  /** [outer, parts, inner]. The second pass expects them scanned. */
  readonly totals: Strided;
  /** [outer, parts, inner]: whether each part has a head. */
  readonly broken: Strided | undefined;
}

/** The type of the running value: sums and products are formed in double precision. */
export function runningType(op: ScanOperator, dtype: DType): DType {
  return isFloating(dtype) && (op === 'add' || op === 'mul') ? promote(dtype, 'float64') : dtype;
}

/** What a scan of no elements gives. */
export function scanIdentity(op: ScanOperator, dtype: DType): number {
  return op === 'copy' ? 0 : identityOf(op, dtype);
}

/** Something that each line of a strip remembers. `count` lines are served at a time, from column j. */
interface Memory {
  get(j: Value, count: number): Value;
  set(j: Value, count: number, value: Value): void;
}

function inRegisters(dtype: DType, lines: number, lanes: number): Memory {
  const cells = Array.from({ length: lines }, () => variable(constant(dtype, 0).spread(lanes)));
  const cell = (j: Value): Variable => cells[j.constant as number];
  return { get: (j) => cell(j).value, set: (j, _count, value) => cell(j).set(value) };
}

function inScratch(dtype: DType): Memory {
  const row = scratch(dtype, STRIP);
  return { get: (j, count) => row.at(j).load(count), set: (j, count, value) => row.at(j).store(value, count) };
}

/** `width` is `inner` if that is `NARROW` at most, and otherwise 0. */
export const scanKernel = variants(
  (op: ScanOperator, dtype: DType, isSegmented: boolean, width: number): Kernel<ScanJob> =>
    kernel('scan', (args, task) => {
      const isWide = width === 0;
      const type = runningType(op, dtype);
      const identity = constant(type, scanIdentity(op, dtype));
      const combine = (a: Value, b: Value): Value => (op === 'copy' ? a : applyOperator(op, [a, b]));
      const flag = (read: (job: ScanJob) => boolean): Value => args.number('bool', (job) => Number(read(job)));

      const pieces = new Pieces(args, task);
      const inner = isWide ? args.index((job) => job.inner) : index(width);
      const x = args.pointer('x', dtype, (job) => job.x);
      const result = args.pointer('the result', dtype, (job) => job.result);
      const totals = args.pointer('the totals', type, (job) => job.totals);
      const heads = isSegmented && args.pointer('segments', 'bool', (job) => job.heads as Strided);
      const broken = isSegmented && args.pointer('the totals', 'bool', (job) => job.broken as Strided);
      const [isExclusive, isTotalling] = [flag((job) => job.isExclusive), flag((job) => job.isTotalling)];
      const first = args.index((job) => (job.isReversed ? (job.cut.length - 1) * job.inner : 0));
      const step = args.index((job) => (job.isReversed ? -job.inner : job.inner));

      // WebAssembly engines may make branches of scalar selections, which irregular segments defeat. So a line in
      // registers that has them is repeated in two lanes of a vector.
      const copies = !isWide && isSegmented ? 2 : 1;
      const read = (from: Pointer, count: number): Value => (isWide ? from.load(count) : from.load().spread(copies));
      const write = (to: Pointer, value: Value, count: number): void => to.store(isWide ? value : value.lane(0), count);
      const [running, carry, hasHead] = ([type, type, 'bool'] as const).map((kind) =>
        isWide ? inScratch(kind) : inRegisters(kind, width, copies),
      );
      // A carry that rounds is kept apart from the part's own sum. A part then ends on exactly the next one's carry,
      // so that sums of numbers that are not negative never decrease.
      const isApart = op === 'add' && isFloating(dtype);
      const current = (j: Value, count: number): Value =>
        isApart ? carry.get(j, count).add(running.get(j, count)) : running.get(j, count);
      const isPlainExtremum = (op === 'maximum' || op === 'minimum') && isFloating(dtype) && !isSegmented && !isWide;
      /** What changes no sum, not even the sign of a zero. */
      const nothing = isFloating(type) ? constant(type, 0).neg() : constant(type, 0);

      function takeIn(next: Value, isHead: Value, j: Value, count: number): void {
        const old = running.get(j, count);
        const update = (): void => running.set(j, count, select(isHead, next, combine(old, next)));
        // An extremum seldom changes, and a branch spares each element the wait for the one before.
        if (isPlainExtremum) when((op === 'maximum' ? next.le(old) : next.ge(old)).not(), update);
        else update();
      }

      /** Takes in the elements at an offset, and says which of them are heads. */
      function advance(at: Value, j: Value, count: number, isFirst: boolean): Value {
        const isHead = heads ? read(heads.at(at), count) : constant('bool', 0);
        const next = usedWhere(constant('bool', Number(op !== 'copy')), () => read(x.at(at), count)).to(type);
        if (isFirst) running.set(j, count, next);
        else takeIn(next, isHead, j, count);
        return isHead;
      }

      function emit(at: Value, j: Value, count: number, isFirst: boolean): void {
        const before = isFirst ? identity : current(j, count);
        const isHead = advance(at, j, count, isFirst);
        if (isApart && (heads || isFirst)) {
          carry.set(j, count, isFirst ? nothing : select(isHead, nothing, carry.get(j, count)));
        }
        when(
          isExclusive,
          () => write(result.at(at), select(isHead, identity, before), count),
          () => write(result.at(at), current(j, count), count),
        );
      }

      const strips = inner.ceilDiv(STRIP);
      pieces.each(({ line, part, from, to }) => {
        const [outer, column] = isWide ? [line.div(strips), line.mod(strips).mul(STRIP)] : [line, index(0)];
        const origin = outer.mul(pieces.length).mul(inner).add(first).add(column);
        const total = outer.mul(pieces.parts).add(part).mul(inner).add(column);
        const across = (body: (j: Value, count: number) => void): void =>
          isWide ? inVectors(type, index(0), inner.sub(column).min(STRIP), body) : unroll(0, width, (j) => body(j, 1));
        const row = (i: Value, visit: typeof emit, isFirst = false): void =>
          across((j, count) => {
            const at = origin.add(i.mul(step)).add(j);
            if (count > 1)
              for (const array of visit === emit ? [x, result] : [x]) array.at(at.add(step.mul(ROWS_AHEAD))).prefetch();
            visit(at, j, count, isFirst);
          });

        function totalPart(): void {
          const tally: typeof emit = (at, j, count, isFirst) => {
            const isHead = advance(at, j, count, isFirst);
            if (broken) hasHead.set(j, count, isFirst ? isHead : hasHead.get(j, count).or(isHead));
          };
          row(from, tally, true);
          loop(from.add(1), to, (i) => row(i, tally));
          across((j, count) => {
            write(totals.at(total.add(j)), running.get(j, count), count);
            if (broken) write(broken.at(total.add(j)), hasHead.get(j, count), count);
          });
        }

        function takeCarry(j: Value, count: number): void {
          (isApart ? carry : running).set(j, count, copied(totals.at(total.sub(inner).add(j)), count));
          if (isApart) running.set(j, count, nothing);
        }

        function scanPart(): void {
          when(
            part.eq(0),
            () => row(from, emit, true),
            () => across(takeCarry),
          );
          loop(from.max(1), to, (i) => row(i, emit));
        }

        when(isTotalling, totalPart, scanPart);
      });
    }),
);
