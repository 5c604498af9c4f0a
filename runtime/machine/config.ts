/** How many PEs and threads the machine has, and which back end it uses. */

import { tmpdir } from 'node:os';
import { resolve } from 'node:path';
import * as z from 'zod';
import { checkOptions } from '../../safety/arguments.js';
import { misuse, show } from '../../safety/errors.js';
import { usableCores } from './cores.js';

const MAX_PES = 2 ** 16;
const MAX_THREADS = 256;

const schema = z.strictObject({
  pes: z.int().min(1).max(MAX_PES).optional(),
  threads: z.int().min(1).max(MAX_THREADS).optional(),
  backend: z.enum(['auto', 'native', 'wasm', 'checked']).optional(),
});

export type MachineOptions = z.input<typeof schema>;
export type Config = Readonly<Required<MachineOptions>>;

const NEEDED: Readonly<Record<keyof Config, string>> = {
  pes: `an integer from 1 to ${MAX_PES}`,
  threads: `an integer from 1 to ${MAX_THREADS}`,
  backend: 'one of auto, native, wasm and checked',
};

function fromEnvironment<K extends keyof Config>(key: K): Config[K] | undefined {
  const variable = `CMSSL_${key.toUpperCase()}`;
  const text = process.env[variable]?.trim();
  if (!text) return undefined;
  const parsed = schema.shape[key].safeParse(/^\d+$/.test(text) ? Number(text) : text.toLowerCase());
  if (!parsed.success) throw misuse('CONFIG', variable, NEEDED[key], show(text));
  return parsed.data as Config[K];
}

/** The cores that are this process's to use, if it shares its host with other ranks. */
let share: number | undefined;

function cores(): number {
  return share ?? Math.ceil(usableCores());
}

/** The smallest CM-5 partition, or more on a host with more cores. Never the thread count: PEs decide rounding. */
function defaultPes(): number {
  return Math.max(32, 2 ** Math.ceil(Math.log2(cores())));
}

let current: Config | undefined;
/** What the program has set. */
const chosen: MachineOptions = {};

/** The configuration with some settings replaced. What was never set comes from the environment. */
export function configWith(options: unknown): Config {
  const { pes, threads, backend } = checkOptions(schema, options, 'CONFIG');
  return {
    pes: pes ?? current?.pes ?? fromEnvironment('pes') ?? defaultPes(),
    threads: threads ?? current?.threads ?? fromEnvironment('threads') ?? Math.min(cores(), MAX_THREADS),
    backend: backend ?? current?.backend ?? fromEnvironment('backend') ?? 'auto',
  };
}

export function config(): Config {
  current ??= configWith(undefined);
  return current;
}

export function setConfig(next: Config, options: MachineOptions = {}): void {
  current = next;
  for (const [key, value] of Object.entries(options)) if (value !== undefined) Object.assign(chosen, { [key]: value });
}

/** Takes the defaults from so many cores. What the program or the environment has set stays. */
export function shareCores(count: number): void {
  share = count;
  if (!current) return;
  current = undefined;
  current = configWith(chosen);
}

/** Where the bridge to MPI is built. */
export function cacheDirectory(): string {
  return resolve(process.env.CMSSL_CACHE_DIR || tmpdir());
}
