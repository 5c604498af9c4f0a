import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CodeBuffer } from '#dist/kernels/compiler/code-buffer.js';
import { temporaryDirectory } from '../../support/index.js';

/**
 * Has `objdump` read what each case emits, and gives each case with the `text` of its instructions. Skips the test
 * where that program is absent, except in CI.
 */
export function disassemble(context, [objdump, ...flags], { Assembler, patch }, cases) {
  const asm = new Assembler(new CodeBuffer());
  const starts = cases.map(({ emit }) => {
    const start = asm.code.length;
    emit(asm);
    return start;
  });
  const end = asm.code.length;
  const path = join(temporaryDirectory(), 'code');
  writeFileSync(path, asm.code.finish(patch).bytes.subarray(0, end));
  const run = spawnSync(objdump, ['-D', '-b', 'binary', '--no-show-raw-insn', ...flags, path], {
    encoding: 'utf8',
    maxBuffer: 2 ** 26,
  });
  context.skip(run.status !== 0 && !process.env.CI, `${objdump} is absent, or does not know the machine`);

  const lines = [...run.stdout.matchAll(/^ *([\da-f]+):\t(.*)$/gm)].map(([, at, text]) => ({
    at: Number.parseInt(at, 16),
    text: text.replace(/\s+/g, ' ').trim(),
  }));
  let next = 0;
  return cases.map((item, k) => {
    const own = [];
    const isAligned = lines[next]?.at === starts[k];
    while (lines[next]?.at < (starts[k + 1] ?? end)) own.push(lines[next++].text);
    return { ...item, text: isAligned ? own.join('; ') : 'out of step' };
  });
}
