/** Watches the public calls, and sums what their phases enter in the ledger. */

import { CmsslError } from '../../safety/errors.js';
import { observeCalls } from '../../safety/guard.js';
import { nodeOf } from '../api/expression.js';
import type { Shape } from '../arrays/geometry.js';
import { blockShape, gridOf, type Layout } from '../arrays/layout.js';
import type { View } from '../arrays/view.js';
import { config } from '../machine/config.js';
import { observeLaunches } from '../machine/superstep.js';
import { allocationCount } from '../memory/storage.js';
import { cm5Seconds } from './cm5.js';
import { Ledger, NETWORKS, type Network, setAccountant, unaccounted } from './ledger.js';
import { type Span, Timeline } from './timeline.js';

export interface Volume {
  messages: number;
  bytes: number;
}

export interface Costs extends Record<Network, Volume> {
  calls: number;
  seconds: number;
  flops: number;
  /** An estimate of the time on a CM-5 with as many vector units as there were PEs. */
  cm5Seconds: number;
}

export interface Link extends Volume {
  readonly network: Network;
  readonly from: number;
  readonly to: number;
}

/** A way in which arrays were cut. */
export interface Cut {
  readonly shape: Shape;
  readonly layout: Layout;
  readonly grid: Shape;
  readonly subgrid: Shape;
  readonly routines: string[];
}

/** What the launches of one kernel took, on one back end. */
export interface KernelCosts {
  readonly name: string;
  readonly backend: string;
  launches: number;
  seconds: number;
  compileSeconds: number;
}

export interface Recording {
  readonly pes: number;
  readonly threads: number;
  /** From start to end, less the profiler's own time. */
  readonly seconds: number;
  /** The slowest first. */
  readonly routines: readonly (Costs & { readonly name: string })[];
  readonly total: Costs;
  /** The slowest first. */
  readonly kernels: readonly KernelCosts[];
  readonly traffic: readonly Link[];
  readonly layouts: readonly Cut[];
  readonly timeline: readonly Span[];
}

const MAX_CUTS = 1000;

function noCosts(): Costs {
  const none = (): Volume => ({ messages: 0, bytes: 0 });
  return { calls: 0, seconds: 0, flops: 0, news: none(), router: none(), reduction: none(), cm5Seconds: 0 };
}

function obtain<K, V>(map: Map<K, V>, key: K, make: () => V): V {
  if (!map.has(key)) map.set(key, make());
  return map.get(key) as V;
}

let isRecording = false;

export class Recorder {
  readonly #routines = new Map<string, Costs>();
  readonly #total = noCosts();
  readonly #kernels = new Map<string, KernelCosts>();
  readonly #links = new Map<string, Link>();
  readonly #cuts = new Map<string, Cut>();
  readonly #timeline = new Timeline();
  #pes = 0;
  /** The clock's zero, which moves on while the profiler itself works. */
  #origin = performance.now();
  /** The outermost public call in progress. */
  #call: { readonly name: string; phases: number } | undefined;
  #recording: Recording | undefined;

  constructor() {
    if (isRecording) throw new CmsslError('ARGUMENT', 'a profile is being taken already');
    isRecording = true;
    observeCalls((name, body) => this.#observe(name, body));
    observeLaunches((...launch) => this.#noteLaunch(...launch));
    setAccountant((tally) => this.#enter(tally));
  }

  stop(): Recording {
    if (this.#recording) return this.#recording;
    observeCalls(undefined);
    observeLaunches(undefined);
    setAccountant(undefined);
    isRecording = false;
    const { pes, threads } = config();
    this.#recording = {
      pes: this.#pes || pes,
      threads,
      seconds: this.#now,
      routines: [...this.#routines].map(([name, costs]) => ({ name, ...costs })).sort((a, b) => b.seconds - a.seconds),
      total: this.#total,
      kernels: [...this.#kernels.values()].sort((a, b) => b.seconds - a.seconds),
      traffic: [...this.#links.values()],
      layouts: [...this.#cuts.values()],
      timeline: this.#timeline.spans,
    };
    return this.#recording;
  }

  get #now(): number {
    return (performance.now() - this.#origin) / 1000;
  }

  #observe(name: string, body: () => unknown): unknown {
    if (this.#call) return body();
    const [call, allocations, start] = [{ name, phases: 0 }, allocationCount(), this.#now];
    let result: unknown;
    this.#call = call;
    try {
      result = body();
      return result;
    } finally {
      this.#call = undefined;
      // Building an expression or a view does no work.
      const isIdle = call.phases === 0 && allocationCount() === allocations && nodeOf(result) !== undefined;
      if (!isIdle) this.#close({ name, start, end: this.#now, calls: 1 });
    }
  }

  #close(span: Span): void {
    for (const costs of this.#costsOf(span.name)) {
      costs.calls++;
      costs.seconds += span.end - span.start;
    }
    this.#timeline.add(span);
  }

  #costsOf(name: string): Costs[] {
    return [obtain(this.#routines, name, noCosts), this.#total];
  }

  #enter(tally: (ledger: Ledger) => void): void {
    if (!this.#call) return;
    const began = performance.now();
    const [{ name }, { pes }, ledger] = [this.#call, config(), new Ledger()];
    this.#call.phases++;
    this.#pes = Math.max(this.#pes, pes);
    unaccounted(() => tally(ledger));

    const [sums, estimate] = [this.#costsOf(name), cm5Seconds(ledger, pes)];
    for (const costs of sums) {
      costs.flops += ledger.flopCount;
      costs.cm5Seconds += estimate;
    }
    for (const network of NETWORKS) {
      for (const { from, to, bytes } of ledger.messages(network)) {
        const link = obtain(this.#links, `${network} ${from} ${to}`, () => ({
          network,
          from,
          to,
          messages: 0,
          bytes: 0,
        }));
        for (const volume of [link, ...sums.map((costs) => costs[network])]) {
          volume.messages++;
          volume.bytes += bytes;
        }
      }
    }
    for (const view of ledger.views) this.#noteCut(view, name);
    this.#origin += performance.now() - began;
  }

  #noteLaunch(name: string, backend: string, compileMs: number, runMs: number): void {
    const fresh = (): KernelCosts => ({ name, backend, launches: 0, seconds: 0, compileSeconds: 0 });
    const costs = obtain(this.#kernels, `${backend} ${name}`, fresh);
    costs.launches++;
    costs.seconds += runMs / 1000;
    costs.compileSeconds += compileMs / 1000;
  }

  #noteCut({ home: { shape, layout } }: View, name: string): void {
    if (shape.length === 0) return;
    const grid = gridOf(shape, layout);
    const key = JSON.stringify([shape, layout, grid]);
    if (!this.#cuts.has(key) && this.#cuts.size >= MAX_CUTS) return;
    // Copies, since the program gets them.
    const fresh = (): Cut => structuredClone({ shape, layout, grid, subgrid: blockShape(shape, grid), routines: [] });
    const { routines } = obtain(this.#cuts, key, fresh);
    if (!routines.includes(name)) routines.push(name);
  }
}
