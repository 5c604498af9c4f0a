/** Converts factors to a wider type. Only the trapezoids are read: the rest of their pool was never written. */

import type { FloatType } from '../dtype.js';
import { kernel, loop, type Strided, variants } from '../language/index.js';
import { activeRun, Front, type Kind, type TreeJob, treeArguments } from './front.js';
import { indexAt } from './records.js';

export const convertKernel = variants((from: FloatType, to: FloatType, kind: Kind) =>
  kernel<TreeJob & { readonly converted: Strided }>('sparse factor conversion', (args, task) => {
    const tree = treeArguments(args, from);
    const wide = { ...tree, factors: args.pointer('converted', to, (job) => job.converted) };
    const run = activeRun(tree, task);
    loop(run.get('start'), run.get('end'), (position) => {
      const fronts = [tree, wide].map((own) => new Front(own, indexAt(tree.sequence, position)));
      loop(0, kind === 'lu' ? 2 : 1, (side) => {
        const [source, destination] = fronts.map((front) => front.factor(side));
        loop(0, source.rows, (i) => {
          const row = destination.row(i);
          row.sweep(i, source.cols, (j) => row.set(j, source.row(i).get(j)));
        });
      });
    });
  }),
);
