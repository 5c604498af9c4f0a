/**
 * LU and QR with external storage. They look left: a panel comes into memory, takes the updates of all the blocks
 * before it, is factored, and is written once.
 */

import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as z from 'zod';
import { floatingOf } from '../../kernels/dtype.js';
import { scope } from '../../runtime/api/scope.js';
import { allocate, type View } from '../../runtime/arrays/view.js';
import { assign, evaluate, zeros } from '../../runtime/expressions/assign.js';
import { load, type Node, operate, position, scalar } from '../../runtime/expressions/node.js';
import { reduce } from '../../runtime/expressions/reduce.js';
import { allocateCells } from '../../runtime/instances/driver.js';
import { checkOptions } from '../../safety/arguments.js';
import { misuse, showList } from '../../safety/errors.js';
import { guard } from '../../safety/guard.js';
import { blockOf } from '../dense/cells.js';
import { Draft } from '../files/bytes/draft.js';
import { checkPath } from '../files/bytes/paths.js';
import { StoredFile } from '../files/stored/stored-file.js';
import { Porter } from '../files/transfers/porter.js';
import { BlockStore } from './block-store.js';
import { type Elimination, GAUSS, HOUSEHOLDER, scalarsOf } from './eliminations.js';
import { ExternalFactors } from './factors.js';
import { FileMatrix } from './file-matrix.js';
import { DEFAULT_MEMORY, externalOptions, type Path, Progress } from './options.js';
import { blocksOf, type Columns, layOut, planPanels, type Slab } from './panels.js';
import type { StoredFactors } from './substitution.js';
import { inspectLu, inspectQr, upperPart } from './verdict.js';
import { type Sweep, Weights } from './weights.js';

const schema = z.strictObject({
  /** The file that keeps the factors, for `readFactors`. Without it they go to a nameless temporary file. */
  out: z.custom<Path>().optional(),
  ...externalOptions,
});

export type FactorExternalOptions = z.input<typeof schema>;

/** The multiply-adds with which some columns, in so many rows, update `count` others. */
const workOf = ({ start, end }: Columns, rows: number, count: number): number => (rows - start) * (end - start) * count;

function addRowSums(sums: View, columns: Node): void {
  const head = sums.with([columns.shape[0]], [1]);
  assign(head, operate('add', load(head), load(reduce('add', operate('abs', columns), [1]))));
}

type Layout = Omit<StoredFactors, 'status' | 'norm'>;

/** Fills the blocks and the scalars, and gives the status. It sets `sums` to the sums of the moduli in each row of A, or of R. */
function factorPanels(a: FileMatrix, factors: Layout, sums: View, porter: Porter, progress: Progress): number {
  const { method, paneling, slabs, file, scalars } = factors;
  const { dtype, cols, panelColumns } = paneling;
  const store = new BlockStore(porter, file, paneling, slabs);
  const memory = allocateCells(dtype, [], slabs[0].carried + slabs[0].count, Math.min(panelColumns, cols));
  const [triangle, weights, last] = [
    blockOf(memory, 0, 0, slabs[0].carried),
    new Weights(dtype, cols),
    slabs[slabs.length - 1],
  ];

  function read({ first, count, carried }: Slab, { start, end }: Columns): View {
    const panel = blockOf(memory, 0, 0, carried + count, end - start);
    a.copyInto(porter, blockOf(panel, carried, 0), first, start, store.buffers);
    return panel;
  }

  /** Gives the status, unless `accepts` refuses a panel as it comes from the file. */
  function pass(accepts: (panel: View, columns: Columns) => boolean = () => true): number | undefined {
    const inspection =
      method === GAUSS ? inspectLu(paneling, weights.rows, weights.columns, scalars) : inspectQr(paneling);
    assign(sums, scalar('float64', 0));
    progress.restart();
    for (const slab of slabs) {
      const { number, count, carried, panels } = slab;
      assign(triangle, scalar(dtype, 0), number > 0 ? operate('lt', position(triangle.shape, [-1, 1]), 0) : undefined);
      for (const [done, columns] of panels.entries()) {
        const [{ start, end, blocks }, rows, panel] = [columns, carried + count, read(slab, columns)];
        if (!scope(() => accepts(panel, columns))) return undefined;
        if (method === GAUSS) scope(() => addRowSums(sums, load(panel)));
        store.forEach(blocksOf(panels.slice(0, done)), 'lower', dtype, (block, lower) => {
          method.apply(block, lower, scalars, blockOf(panel, block.start, 0));
          progress.add(workOf(block, rows, end - start));
        });
        scope(() => {
          method.factor(blockOf(panel, start, 0), scalarsOf(scalars, number, columns), blockOf(weights.rows, start, 0));
          if (slab !== last) return;
          inspection.take(panel, columns);
          if (method === HOUSEHOLDER) addRowSums(sums, upperPart(panel, start));
        });
        store.write(blocks, panel);
        progress.add(workOf(columns, rows, end - start) / 2);
      }
    }
    return inspection.status(store, blocksOf(last.panels));
  }

  if (method === HOUSEHOLDER) return pass() as number;
  // Most matrices need no weights, so factoring starts without them, and starts again if the matrix proves uneven.
  const status = pass((panel, { start, end }) => {
    weights.measure(panel, start);
    return !weights.isUneven(end === cols);
  });
  if (status !== undefined) return status;
  const sweep: Sweep = (use) => {
    for (const columns of last.panels) scope(() => use(read(last, columns), columns.start));
  };
  weights.balance(sweep);
  const outOfRange = weights.columnOutOfRange(sweep);
  return (pass() as number) || outOfRange;
}

/** All that `factorPanels` reports. */
function totalWork({ slabs }: Layout): number {
  let total = 0;
  for (const { carried, count, panels } of slabs) {
    let earlier = 0;
    for (const panel of panels) {
      total += (earlier + workOf(panel, carried + count, 1 / 2)) * (panel.end - panel.start);
      for (const block of panel.blocks) earlier += workOf(block, carried + count, 1);
    }
  }
  return total;
}

function factorFile(
  method: Elimination,
  a: FileMatrix,
  { out, memory = DEFAULT_MEMORY, onProgress }: FactorExternalOptions,
  mayReplace: boolean,
): ExternalFactors {
  const [[rows, cols], dtype, isGauss] = [a.shape, floatingOf(a.dtype), method === GAUSS];
  if (!(isGauss ? rows === cols : rows >= cols)) {
    throw misuse('SHAPE', 'a', `a ${isGauss ? 'square' : 'tall or square'} matrix`, `of shape ${showList(a.shape)}`);
  }
  const paneling = planPanels(dtype, rows, cols, memory, !isGauss);
  const path = out === undefined ? join(tmpdir(), 'cmssl-factors') : checkPath(out, 'out');
  if (!mayReplace) a.checkApartFrom(path);
  const file = Draft.open(path);
  try {
    if (out === undefined) file.forget();
    const stored = StoredFile.create(file, { kind: `${method.name}External`, ...paneling });
    const slabs = layOut(paneling, stored);
    const factors = {
      method,
      paneling,
      slabs,
      file,
      scalars: allocate(isGauss ? 'int32' : dtype, [slabs.length, cols]),
    };
    const sums = zeros('float64', [cols + 1]);
    const progress = new Progress(totalWork(factors), onProgress);
    const found = cols > 0 ? Porter.during((porter) => factorPanels(a, factors, sums, porter, progress)) : 0;
    const [status, norm] = [evaluate(scalar('int32', found)), reduce('maximum', load(sums), [0])];
    for (const part of [factors.scalars, status, norm]) stored.write(part);
    if (out !== undefined) file.commit();
    progress.finish();
    return new ExternalFactors({ ...factors, status, norm: norm.read([]) as number });
  } catch (error) {
    file.close();
    throw error;
  }
}

/**
 * With `mayReplace`, `out` may be the matrix's own file, which is read to its end before it is replaced.
 * @internal
 */
export function factorPath(
  method: Elimination,
  path: unknown,
  options: FactorExternalOptions,
  mayReplace = false,
): ExternalFactors {
  return scope(() => FileMatrix.during(path, 'a', (a) => factorFile(method, a, options, mayReplace)));
}

function factoring(method: Elimination): (a: Path, options?: FactorExternalOptions) => ExternalFactors {
  return guard(`${method.name}External`, (path: unknown, given?: unknown) =>
    factorPath(method, path, checkOptions(schema, given)),
  );
}

/** Factors the square matrix in a `.npy` file of any size, by Gaussian elimination with partial pivoting. */
export const luExternal = factoring(GAUSS);

/** Factors the tall or square matrix in a `.npy` file of any size, by Householder reflections. */
export const qrExternal = factoring(HOUSEHOLDER);
