/** `cmssl profile`: runs a script in this process, and reports when the process ends, however it does. */

import { accessSync, constants, existsSync, statSync, writeFileSync, writeSync } from 'node:fs';
import module from 'node:module';
import { basename, dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { CmsslError, configure, type Profile, profile } from 'cmssl';
import { complain } from './output.js';

interface Options {
  readonly pes?: number;
  readonly html?: string;
  readonly json?: boolean;
}

/** Finds out before the run, which may be long, that the page cannot be written. */
function checkWritable(page: string, script: string): void {
  try {
    if (page === script) throw new Error('it is the script');
    if (existsSync(page) && statSync(page).isDirectory()) throw new Error('it is a directory');
    accessSync(existsSync(page) ? page : dirname(page), constants.W_OK);
  } catch (error) {
    throw new CmsslError('FILE', `cannot write ${page}: ${(error as Error).message}`);
  }
}

/** The script must get the copy of the library that is being watched, whichever its project has, if any. */
function shareLibrary(): void {
  const url = JSON.stringify(new URL('../cmssl.js', import.meta.url).href);
  const hook = `export const resolve = (name, context, next) => next(name === 'cmssl' ? ${url} : name, context);`;
  module.register?.(`data:text/javascript,${encodeURIComponent(hook)}`);
}

/** Nothing asynchronous finishes once the process is exiting, and a full pipe must be waited for. */
function printNow(text: string): void {
  for (let rest = Buffer.from(`${text}\n`); rest.length > 0; ) {
    try {
      rest = rest.subarray(writeSync(1, rest));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') return;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
}

function report(taken: Profile, title: string, { html, json }: Options): void {
  printNow(json ? JSON.stringify(taken) : `\n${taken}`);
  try {
    if (html !== undefined) writeFileSync(html, taken.toHtml(title));
  } catch (error) {
    complain(`cannot write ${html}: ${(error as Error).message}`);
    process.exitCode ||= 1;
  }
}

export function profileScript(path: string, args: readonly string[], options: Options): void {
  const script = resolve(path);
  const html = options.html === undefined ? undefined : resolve(options.html);
  if (!existsSync(script) || !statSync(script).isFile()) throw new CmsslError('FILE', `there is no script ${path}`);
  if (html !== undefined) checkWritable(html, script);
  configure({ pes: options.pes });
  shareLibrary();
  process.argv = [process.execPath, script, ...args];
  // Standard output is then the report's alone.
  if (options.json) process.stdout.write = process.stderr.write.bind(process.stderr);

  const taking = profile();
  process.on('exit', () => report(taking.stop(), basename(script), { ...options, html }));
  // What the script throws is an unhandled rejection, which Node reports as it would for the script alone.
  void import(pathToFileURL(script).href);
}
