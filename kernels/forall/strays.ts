/** Stray reads: those outside an array, where the program has not said what lies there. Each task records its first. */

import {
  type Arguments,
  constant,
  lanesOf,
  loop,
  type Pointer,
  type Strided,
  scratch,
  select,
  type Value,
  type Variable,
  variable,
  when,
} from '../language/index.js';
import { type Body, type Read, someStatement } from './body.js';
import { isWithin, type Readable } from './reads.js';

/** The fields of a task's record. The position is infinite at first, and stays so if no read strays. */
export const STRAY = { position: 0, term: 1, axis: 2, index: 3, length: 4 } as const;

/** What is kept for each lane until its position is known. */
const DETAILS = ['term', 'axis', 'index'] as const;
const NO_TERM = -1;

export interface StrayJob {
  /** Float64: a record for each task, if the body `mayStray`. */
  readonly strays?: Strided;
}

export function mayStray({ block }: Body): boolean {
  return someStatement(block, (statement) => statement.op === 'read' && statement.outside === 'strict');
}

/** Where nothing strays, a read costs one test and a branch that is not taken. */
export class Strays {
  readonly #record: Pointer;
  readonly #count: number;
  readonly #lanes: Record<(typeof DETAILS)[number], Pointer>;
  readonly #isPending: Variable = variable(constant('bool', 0));

  /** It serves so many vectors side by side. */
  constructor(args: Omit<Arguments<StrayJob>, 'parameters'>, task: Value, strands = 1) {
    this.#record = args.pointer('strays', 'float64', (job) => job.strays as Strided).at(task.mul(STRAY.length));
    this.#count = strands * lanesOf('int32');
    const [term, axis, index] = DETAILS.map(() => scratch('int32', this.#count));
    this.#lanes = { term, axis, index };
    loop(0, this.#count, (lane) => {
      for (const detail of DETAILS) this.#lanes[detail].at(lane).store(NO_TERM);
    });
  }

  /** Notes the active lanes in which a read is the first to stray. The vector is number `strand` of those side by side. */
  note({ id }: Read, array: Readable, indices: readonly Value[], isActive: Value, strand: number): void {
    const { lanes } = isActive;
    const at = (detail: (typeof DETAILS)[number]): Pointer => this.#lanes[detail].at(strand * lanes);
    when(isActive.and(array.contains(indices).not()).any(), () => {
      this.#isPending.set(1);
      indices.forEach((i, axis) => {
        const isFirst = isActive.and(isWithin(i, array.extents[axis]).not()).and(at('term').load(lanes).eq(NO_TERM));
        const found = { term: id, axis, index: i };
        for (const detail of DETAILS) at(detail).store(select(isFirst, found[detail], at(detail).load(lanes)), lanes);
      });
    });
  }

  /** Moves what was noted to the record, unless that has an earlier position. It follows each run of the body. */
  report(positionOf: (lane: Value) => Value): void {
    when(this.#isPending.value, () => {
      this.#isPending.set(0);
      loop(0, this.#count, (lane) =>
        when(this.#lanes.term.at(lane).load().ne(NO_TERM), () => {
          const position = positionOf(lane).to('float64');
          when(position.lt(this.#record.at(STRAY.position).load()), () => {
            this.#record.at(STRAY.position).store(position);
            for (const detail of DETAILS) this.#record.at(STRAY[detail]).store(this.#lanes[detail].at(lane).load());
          });
          this.#lanes.term.at(lane).store(NO_TERM);
        }),
      );
    });
  }
}
