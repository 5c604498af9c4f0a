/** The calls of `cmssl/cluster`, on one rank: those of `cmssl` with their arrays distributed, and its own. */

import * as cm from 'cmssl';
import * as library from 'cmssl/cluster';
import { functions, methods, methodsOf } from './calls.js';
import type { Subject } from './trial.js';
import { isArray, isPlain, matrix, vector } from './values.js';

const [local, cluster] = [{ ...cm }, { ...library }];

/** Slabs are not copied, so a change to an input still shows. What cannot be a slab stays local. */
function distributed(value, view) {
  if (isPlain(value)) return Object.fromEntries(Object.entries(value).map(([key, x]) => [key, distributed(x, view)]));
  try {
    return isArray(value) ? cluster.fromSlabs(view(value)) : value;
  } catch (error) {
    if (error instanceof local.CmsslError) return value;
    throw error;
  }
}

/** Most routines refuse an array that is cut along an axis of its data, so a new axis of instances is tried too. */
const CUTS = { cut: (x) => x, stacked: (x) => x.slice(null) };

function inEachCut(name, args, call): Subject[] {
  return Object.entries(CUTS).map(([cut, view]) => ({
    name: `${name}, ${cut}`,
    args,
    call: (given) => call(given.map((arg) => distributed(arg, view))),
  }));
}

const OWN = {
  world: () => [],
  barrier: () => [],
  allReduce: () => [vector(), { op: 'max' }],
  collect: () => [matrix(), { root: 0 }],
  fromSlabs: () => [matrix(), { cut: 1 }],
  redistribute: () => [matrix(), { cut: 1 }],
};

export function clusterCalls(): Subject[] {
  const sample = cluster.zeros([1]);
  const routines = [...functions(), ...Object.entries(OWN).map(([name, args]) => ({ name, args }))].flatMap(
    ({ name, args }) => {
      const [own] = name.split(',');
      const subject = { name, args, call: (given) => cluster[own](...given) };
      return cluster[own] === local[own] ? [] : [subject, ...inEachCut(name, args, subject.call)];
    },
  );
  const ofArrays = methods().flatMap(({ name, args }) => {
    const [kind, method] = name.split('.');
    if (!['array', 'expression'].includes(kind) || !methodsOf(sample).includes(method)) return [];
    return inEachCut(name, args, ([object, ...rest]) => sample[method].apply(object, rest));
  });
  return [...routines, ...ofArrays].map((subject) => ({ ...subject, isDistributed: true }));
}
