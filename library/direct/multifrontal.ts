/** Drives the numerical factorisation: runs side by side, and large fronts shared among all PEs. */

import { PANEL_COLUMNS } from '../../kernels/dense/lu.js';
import { factorKernel, type Panel, type Step } from '../../kernels/direct/factor.js';
import { type Kind, SIDE, type TreeJob } from '../../kernels/direct/front.js';
import { ENTRY, FRONT, RUN, STATE } from '../../kernels/direct/records.js';
import { DTYPES, type FloatType } from '../../kernels/dtype.js';
import { entriesOf, upload } from '../../runtime/arrays/host.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { config } from '../../runtime/machine/config.js';
import { superstep } from '../../runtime/machine/superstep.js';
import { tuning } from '../../runtime/tuning.js';
import { blocksIn, blockWidth } from '../dense/blocks.js';
import { NONE } from '../graphs/graph.js';
import { type Analysis, checkAddressable } from './analysis.js';
import { Pools } from './pools.js';
import { flopsOf, type Schedule, scheduleOf, workOf } from './schedule.js';
import { type Fronts, orderOf, type Runs, summedOf, Table } from './table.js';

/** The triangular factors of a scaled matrix. */
export interface Triangles {
  readonly kind: Kind;
  readonly views: Readonly<Record<keyof TreeJob | 'rowOf' | 'columnOf', View>>;
  readonly schedule: Schedule;
  readonly core: Analysis['core'];
  /** The orders of all fronts together. */
  readonly slots: number;
  /** The elements of the trapezoids and of A outside its core, and the flops that they took, as if real. */
  readonly nonzeros: number;
  readonly flops: number;
}

/** A wave keeps all PEs busy if none of its runs has more than this many times a PE's share. */
const IMBALANCE = 1.1;
const NO_PANEL: Panel = { start: 0, end: 0, limit: 0 };

class Factoring {
  readonly #kind: Kind;
  readonly #analysis: Analysis;
  readonly #schedule: Schedule;
  readonly #fronts: Fronts;
  readonly #runs: Runs;
  readonly #pools: Pools;
  readonly #tree: Record<Exclude<keyof TreeJob, keyof Pools['views']>, View>;
  readonly #matrix: { entries: View; values: View; threshold: number };
  readonly #work: number;

  constructor(kind: Kind, analysis: Analysis, values: View, threshold: number) {
    const schedule = scheduleOf(analysis.fronts);
    const count = schedule.works.length;
    [this.#kind, this.#analysis, this.#schedule] = [kind, analysis, schedule];
    this.#tree = {
      fronts: upload(analysis.fronts.words),
      places: upload(analysis.places),
      sequence: upload(schedule.sequence),
      runs: upload(new Int32Array(count * RUN.width)),
      active: allocate('int32', [count]),
    };
    this.#matrix = { entries: upload(analysis.entries), values, threshold };
    this.#fronts = new Table(FRONT, entriesOf(this.#tree.fronts));
    this.#runs = new Table(RUN, entriesOf(this.#tree.runs));
    for (let run = 0; run < count; run++) {
      for (const field of ['start', 'next'] as const) this.#runs.set(run, field, schedule.starts[run]);
      for (const field of ['end', 'stop'] as const) this.#runs.set(run, field, schedule.starts[run + 1]);
    }
    this.#pools = new Pools(values.dtype as FloatType, kind, this.#fronts, this.#runs, schedule);
    this.#work = schedule.works.reduce((sum, work) => sum + work, 0) * DTYPES[values.dtype].parts ** 2;
  }

  run(): Triangles | number {
    const { waves, works } = this.#schedule;
    for (const wave of waves) {
      const even = wave.reduce((sum, run) => sum + works[run], 0) / config().pes;
      const isBalanced = wave.every((run) => works[run] <= IMBALANCE * even);
      const isAlone = (run: number): boolean => !isBalanced && this.#nextShared(run) < this.#runs.get(run, 'end');
      const [alone, others] = [wave.filter(isAlone), wave.filter((run) => !isAlone(run))];
      this.#withRoom('walk', others);
      for (const run of alone) this.#walkSharing(run);
      const failed = wave.find((run) => this.#runs.get(run, 'state') === STATE.failed);
      if (failed !== undefined) return this.#failedColumn(this.#nextFront(failed));
    }
    return this.#finish();
  }

  #launch(step: Step, tasks: number, panel: Panel = NO_PANEL): void {
    const { dtype } = this.#matrix.values;
    const job = { ...this.#tree, ...this.#pools.views, ...this.#matrix, ...panel, step, tasks, width: blockWidth() };
    // No front has more rows than the square root of the stack's size.
    const panelRows = this.#kind === 'lu' ? Math.ceil(Math.sqrt(job.stack.size)) : 0;
    const workspaceBytes = PANEL_COLUMNS * panelRows * DTYPES[dtype].bytes;
    superstep(factorKernel(dtype as FloatType, this.#kind), job, { tasks, work: this.#work, workspaceBytes });
  }

  /** Takes a step in each of some runs, again and again for those that lack room. */
  #withRoom(step: 'walk' | 'open', runs: readonly number[]): void {
    for (let active = runs; active.length > 0; ) {
      entriesOf(this.#tree.active).set(active);
      this.#launch(step, active.length);
      active = active.filter((run) => this.#runs.get(run, 'state') === STATE.cramped);
      for (const run of active) {
        this.#pools.relieve(run);
        this.#runs.set(run, 'state', STATE.going);
      }
    }
  }

  #nextFront(run: number): number {
    return this.#schedule.sequence[this.#runs.get(run, 'next')];
  }

  /** The position of the next front that is worth sharing, or the run's end. */
  #nextShared(run: number): number {
    let position = this.#runs.get(run, 'next');
    const isShared = (): boolean => workOf(this.#fronts, this.#schedule.sequence[position]) >= tuning.sharedFrontWork;
    while (position < this.#runs.get(run, 'end') && !isShared()) position++;
    return position;
  }

  #walkSharing(run: number): void {
    const runs = this.#runs;
    while (runs.get(run, 'state') === STATE.going && runs.get(run, 'next') < runs.get(run, 'end')) {
      runs.set(run, 'stop', this.#nextShared(run));
      if (runs.get(run, 'next') < runs.get(run, 'stop')) this.#withRoom('walk', [run]);
      else this.#share(run);
    }
  }

  #share(run: number): void {
    const [fronts, f] = [this.#fronts, this.#nextFront(run)];
    this.#withRoom('open', [run]);
    const order = orderOf(fronts, f);
    this.#launch('sum', blocksIn(order));
    this.#launch('enter', blocksIn(order));
    for (let start = 0, limit = summedOf(fronts, f); start < limit && fronts.get(f, 'failure') === 0; ) {
      const panel = { start, end: Math.min(start + blockWidth(), limit), limit };
      this.#launch('panel', 1, panel);
      const refused = panel.end - fronts.get(f, 'eliminated');
      if (this.#kind === 'cholesky') this.#launch('solve', blocksIn(order - panel.end), panel);
      this.#launch('update', blocksIn(order - panel.end), panel);
      if (refused > 0) this.#launch('aside', 1, panel);
      [start, limit] = [panel.end - refused, limit - refused];
    }
    this.#launch('store', blocksIn(order));
    this.#launch('close', 1);
  }

  /** The column of A at which a front failed. If it was a delayed one, it is traced to the front that owns it. */
  #failedColumn(failed: number): number {
    const [fronts, labels] = [this.#fronts, entriesOf(this.#pools.views.labels)];
    let [f, place] = [failed, fronts.get(failed, 'failure') - 1];
    while (place < fronts.get(f, 'received')) {
      for (f = fronts.get(f, 'child'); f !== NONE; f = fronts.get(f, 'sibling')) {
        place += fronts.get(f, 'eliminated');
        if (place < summedOf(fronts, f)) break;
        place -= summedOf(fronts, f);
      }
      place = labels[fronts.get(f, 'labelsAt') + SIDE.columns * summedOf(fronts, f) + place];
    }
    return this.#analysis.columnOf[fronts.get(f, 'first') + place - fronts.get(f, 'received')];
  }

  #finish(): Triangles {
    const [kind, fronts, { stack, ...pools }] = [this.#kind, this.#fronts, this.#pools.views];
    stack.storage.dispose();
    const { rowOf, columnOf, core, entries } = this.#analysis;
    let [slots, nonzeros, flops] = [0, this.#matrix.values.size - entries.length / ENTRY.width, 0];
    for (let f = 0; f < fronts.length; f++) {
      const [pivots, order] = [fronts.get(f, 'eliminated'), orderOf(fronts, f)];
      fronts.set(f, 'slotAt', slots);
      slots = checkAddressable(slots + order);
      nonzeros += kind === 'lu' ? pivots * (2 * order - pivots) : pivots * (order - (pivots - 1) / 2);
      flops += flopsOf(pivots, order) * (kind === 'lu' ? 2 : 1);
    }
    const views = { ...this.#tree, ...pools, rowOf: upload(rowOf), columnOf: upload(columnOf) };
    return { kind, views, schedule: this.#schedule, core, slots, nonzeros, flops };
  }
}

/** Factors a matrix with these values. Where that fails, it gives the column that has no pivot. */
export function factorFronts(kind: Kind, analysis: Analysis, values: View, threshold: number): Triangles | number {
  return new Factoring(kind, analysis, values, threshold).run();
}
