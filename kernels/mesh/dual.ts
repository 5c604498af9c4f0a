/** The neighbours of each element of a mesh: those that have at least `common` of its nodes. */

import { indexAt } from '../direct/records.js';
import {
  type Arguments,
  index,
  type Kernel,
  kernel,
  loop,
  matrixArgument,
  type Strided,
  select,
  share,
  type Value,
  variable,
  when,
  workspace,
} from '../language/index.js';

export interface MeshJob {
  /** int32, a row for each element. Its nodes are distinct, and a negative one is padding. */
  readonly elements: Strided;
  /** Node n belongs to the elements `users[starts[n]]` up to `starts[n + 1]`. */
  readonly starts: Strided;
  readonly users: Strided;
  /** No more than the length of a row. */
  readonly common: number;
  readonly tasks: number;
  /** int32: each element's count goes to the place after its own. */
  readonly counts: Strided;
}

/** The arguments that both kernels take. */
function meshOf<Job extends MeshJob>(args: Arguments<Job>, task: Value) {
  const elements = matrixArgument(args, 'elements', 'int32', (job) => job.elements);
  const [starts, counts] = (['starts', 'counts'] as const).map((name) =>
    args.pointer(name, 'int32', (job) => job[name]),
  );
  const [from, to] = share(
    elements.rows,
    args.index((job) => job.tasks),
    task,
  );
  return {
    elements,
    counts,
    hubs: args.index((job) => job.common - 1),
    eachElement: (body: (e: Value) => void): void => loop(from, to, body),
    /** Where the list of a node's elements starts and ends. That of padding is empty. */
    spanOf: (node: Value): [Value, Value] => [indexAt(starts, index(node).max(0)), indexAt(starts, index(node).add(1))],
  };
}

/**
 * Moves the `common − 1` busiest nodes of each element, its hubs, to the front of its row. Any neighbour has one of the
 * other nodes too, so only their lists need be searched. It counts the entries of those lists.
 */
export const survey: Kernel<MeshJob> = kernel('mesh survey', (args, task) => {
  const { elements, counts, hubs, eachElement, spanOf } = meshOf(args, task);
  eachElement((e) => {
    const row = elements.row(e);
    function lengthAt(j: Value): Value {
      const [start, end] = spanOf(row.get(j));
      return end.sub(start);
    }
    loop(0, hubs, (i) => {
      const busiest = variable(i);
      loop(i.add(1), row.length, (j) => busiest.set(select(lengthAt(j).gt(lengthAt(busiest.value)), j, busiest.value)));
      const displaced = row.get(i);
      row.set(i, row.get(busiest.value));
      row.set(busiest.value, displaced);
    });
    const total = variable(index(0));
    loop(hubs, row.length, (j) => total.set(total.value.add(lengthAt(j))));
    counts.at(e.add(1)).store(total.value);
  });
});

/**
 * Counts each element's neighbours, or with `isListing` writes them from the place that `counts` gives for it. The
 * workspace has an int32 for each element.
 */
export const link: Kernel<MeshJob & { isListing: boolean; neighbours: Strided }> = kernel(
  'dual graph',
  (args, task) => {
    const { elements, counts, hubs, eachElement, spanOf } = meshOf(args, task);
    const [users, neighbours] = (['users', 'neighbours'] as const).map((name) =>
      args.pointer(name, 'int32', (job) => job[name]),
    );
    const isListing = args.index((job) => Number(job.isListing)).ne(0);
    const tallies = workspace('int32');
    eachElement((e) => {
      const row = elements.row(e);
      const eachCandidate = (body: (other: Value) => void): void =>
        loop(hubs, row.length, (j) => loop(...spanOf(row.get(j)), (k) => body(indexAt(users, k))));
      eachCandidate((other) => tallies.at(other).store(0));
      eachCandidate((other) => tallies.at(other).store(tallies.at(other).load().add(1)));

      const next = variable(index(0));
      when(isListing, () => next.set(indexAt(counts, e)));
      eachCandidate((other) => {
        const shared = variable(indexAt(tallies, other));
        tallies.at(other).store(0);
        when(shared.value.gt(0).and(other.ne(e)), () => {
          // Where any candidate is left, no hub is padding.
          loop(0, hubs, (i) =>
            loop(0, row.length, (j) =>
              shared.set(shared.value.add(select(elements.get(other, j).eq(row.get(i)), index(1), 0))),
            ),
          );
          when(shared.value.gt(hubs), () => {
            when(isListing, () => neighbours.at(next.value).store(other));
            next.set(next.value.add(1));
          });
        });
      });
      when(isListing.not(), () => counts.at(e.add(1)).store(next.value));
    });
  },
);
