/** How much processor time the process may use. Node 20 counts the cores that it may run on, but ignores quotas. */

import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { posix } from 'node:path';

function read(...path: string[]): string {
  try {
    return readFileSync(posix.join(...path), 'utf8');
  } catch {
    return '';
  }
}

/** Version 2 keeps the quota and its period in one file, and version 1 in two. No quota is `max` or -1. */
function quotaOf(group: string): number {
  const text = read(group, 'cpu.max') || `${read(group, 'cpu.cfs_quota_us')} ${read(group, 'cpu.cfs_period_us')}`;
  const [quota, period] = text.trim().split(/\s+/).map(Number);
  return quota > 0 && period > 0 ? quota / period : Infinity;
}

/** The least CPU quota, in cores, of the process's control group and of those above it. `root` holds /proc and /sys. */
export function cpuQuota(root = '/'): number {
  const groups = read(root, 'proc/self/cgroup');
  const first = /^\d+:(?:[^:\n]*,)?cpu(?:,[^:\n]*)?:(.*)$/m.exec(groups);
  const own = (first ?? /^0::(.*)$/m.exec(groups))?.[1];
  if (own === undefined) return Infinity;
  const isHierarchy = first ? / - cgroup \S+ (?:\S*,)?cpu(?:,|$)/ : / - cgroup2 /;
  let least = Infinity;
  for (const line of read(root, 'proc/self/mountinfo').split('\n')) {
    if (!isHierarchy.test(line)) continue;
    // A container's mount shows only the part of the hierarchy below `top`.
    const [top, mountPoint] = line.split(' ').slice(3);
    const steps = posix.relative(top, own).split('/').filter(Boolean);
    for (let depth = steps[0] === '..' ? 0 : steps.length; depth >= 0; depth--) {
      least = Math.min(least, quotaOf(posix.join(root, mountPoint, ...steps.slice(0, depth))));
    }
  }
  return least;
}

let quota: number | undefined;

/** It is read once. */
export function ownQuota(): number {
  quota ??= process.platform === 'linux' ? cpuQuota() : Infinity;
  return quota;
}

/** How many cores the process can keep busy. Under a quota, that may be a fraction. */
export function usableCores(): number {
  return Math.min(availableParallelism(), ownQuota());
}
