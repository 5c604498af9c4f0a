/** All that passes between ranks. Every rank makes each of these calls, in the same order. One rank needs no MPI. */

import { DTYPES, type TypedArray } from '../../kernels/dtype.js';
import { isRowMajor } from '../arrays/geometry.js';
import { allocate, type View } from '../arrays/view.js';
import { assign } from '../expressions/assign.js';
import { keep } from '../expressions/node.js';
import { arena } from '../memory/arena.js';
import { unaccounted } from '../profile/ledger.js';
import { tuning } from '../tuning.js';
import { communicate, world } from './world.js';

/** Replaces each number by its sum over the ranks. All get the same bits. */
export function allSum(values: Float64Array): Float64Array {
  if (world().ranks > 1) communicate((mpi) => mpi.allSum(values, values.length));
  return values;
}

/** Fills `all` with every rank's short list, in the order of the ranks. The lists are of one length. */
export function allGatherInto<T extends TypedArray>(mine: T, all: T): T {
  if (world().ranks === 1) all.set(mine);
  else if (mine.length > 0) communicate((mpi) => mpi.allGather(mine, all, mine.byteLength));
  return all;
}

/** For each rank, the numbers that it gave. */
export function allGather(...mine: number[]): number[][] {
  const { length } = mine;
  const all = allGatherInto(Float64Array.from(mine), new Float64Array(length * world().ranks));
  return Array.from({ length: world().ranks }, (_, rank) => [...all.subarray(rank * length, (rank + 1) * length)]);
}

/** The largest of the ranks' numbers; NaN, if any is. */
export function allMax(mine: number): number {
  return Math.max(...allGather(mine).flat());
}

/** Whether a condition holds on any rank. */
export function onAnyRank(holds: boolean): boolean {
  return allSum(Float64Array.of(Number(holds)))[0] > 0;
}

/** The text that `root` gave. Its bytes travel as a sum, to which the other ranks add zeros. */
export function broadcastText(text: string, root: number): string {
  const codes = Float64Array.from(world().rank === root ? new TextEncoder().encode(text) : []);
  const [length] = allSum(Float64Array.of(codes.length));
  if (length === 0) return '';
  return new TextDecoder().decode(Uint8Array.from(allSum(codes.length > 0 ? codes : new Float64Array(length))));
}

/** For each rank, the text that it gave. */
export function allGatherText(text: string): string[] {
  const bytes = new TextEncoder().encode(text);
  const lengths = allGather(bytes.length).flat();
  const words = Math.ceil(Math.max(...lengths) / 4);
  const mine = new Int32Array(words);
  new Uint8Array(mine.buffer).set(bytes);
  const { buffer } = allGatherInto(mine, new Int32Array(words * lengths.length));
  return lengths.map((length, rank) => new TextDecoder().decode(new Uint8Array(buffer, 4 * words * rank, length)));
}

interface Message {
  readonly peer: number;
  readonly view: View;
}

function copy(destination: View, source: View): View {
  return unaccounted(() => assign(destination, keep(source)));
}

/**
 * Messages that travel together. Between two ranks, or from a rank to itself, the kth send meets the kth receive, which
 * has its type and shape. Empty ones do not count. Views may have any strides, but none that is received may overlap
 * another.
 */
export class Post {
  readonly #sends: Message[] = [];
  readonly #receives: Message[] = [];

  send(peer: number, view: View): void {
    if (view.size > 0) this.#sends.push({ peer, view });
  }

  receive(peer: number, view: View): void {
    if (view.size > 0) this.#receives.push({ peer, view });
  }

  /** How many elements this rank is to receive. */
  get incoming(): number {
    return this.#receives.reduce((count, { view }) => count + view.size, 0);
  }

  /** Returns when this rank's messages have gone and come. */
  deliver(): void {
    const { rank, ranks } = world();
    const own = (list: Message[]): View[] => list.filter(({ peer }) => peer === rank).map(({ view }) => view);
    const sources = own(this.#sends);
    for (const [k, view] of own(this.#receives).entries()) copy(view, sources[k]);
    if (ranks === 1) return;

    const staged = (list: Message[]): (Message & { buffer: View })[] =>
      list
        .filter(({ peer }) => peer !== rank)
        .map(({ peer, view }) => ({ peer, view, buffer: isRowMajor(view) ? view : allocate(view.dtype, view.shape) }));
    const [receives, sends] = [staged(this.#receives), staged(this.#sends)];
    for (const { view, buffer } of sends) if (buffer !== view) copy(buffer, view);
    const table: number[] = [];
    for (const [isSend, list] of [receives, sends].entries()) {
      for (const { peer, buffer } of list) {
        const { bytes } = DTYPES[buffer.dtype];
        const address = arena().toNative(buffer.storage.address) + buffer.offset * bytes;
        const length = buffer.size * bytes;
        for (let done = 0; done < length; done += tuning.messageBytes) {
          table.push(isSend, peer, address + done, Math.min(tuning.messageBytes, length - done));
        }
      }
    }
    communicate((mpi) => mpi.exchange(Float64Array.from(table), table.length / 4));
    for (const { view, buffer } of receives) if (buffer !== view) copy(view, buffer);
    for (const { view, buffer } of [...receives, ...sends]) if (buffer !== view) buffer.storage.dispose();
  }
}
