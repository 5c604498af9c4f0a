#!/usr/bin/env node

/** The `cmssl` command. It exits with 0 on success, 1 if the work failed, and 2 if the command line is wrong. */

import { CmsslError } from 'cmssl';
import { Command, CommanderError, Option } from 'commander';
import { CLASSES } from '../bench/nas/program.js';
import { messageFor } from './advice.js';
import { parseBytes, parseComplex, parseCount, parseNumber, parsePes } from './arguments.js';
import { BENCHMARK_NAMES, bench, parseCases, parseThreads } from './bench.js';
import { eigenvaluesOfFile, WHICH } from './eig.js';
import { addFileOptions, encodingOption } from './file-options.js';
import { info, VERSION } from './info.js';
import { solveLinearProgram } from './lp.js';
import { complain } from './output.js';
import { profileScript } from './profile.js';
import { METHODS, PRECONDITIONERS, solveFiles } from './solve/command.js';

const program = new Command('cmssl')
  .description("The Connection Machine's data-parallel arrays and scientific library")
  .version(VERSION)
  .exitOverride()
  .configureOutput({ outputError: (text) => complain(text.replace(/^error: /, '')) })
  .addHelpText('after', '\nEnvironment: CMSSL_PES, CMSSL_THREADS, CMSSL_BACKEND, CMSSL_INSTRUCTION_SET, CMSSL_SAFETY');

const solve = program
  .command('solve')
  .description('solve A·x = b, by least squares unless A is square, and print the time, the error and the condition')
  .argument('<A>', 'a matrix: Matrix Market, .npy, Octave or delimited text, gzipped or not')
  .argument('[b]', 'the right-hand sides, in columns (default: A·1)')
  .option('-o, --out <file>', 'write x, in the format that the extension names')
  .option('--least-squares', 'give the shortest best fit even if A is square')
  .addOption(new Option('--refine', 'improve x by iterative refinement').conflicts(['leastSquares', 'memory']))
  .addOption(new Option('--method <name>', 'how to solve').choices(METHODS).default('auto').conflicts('memory'))
  .addOption(
    new Option('--preconditioner <name>', 'for an iterative method').choices(PRECONDITIONERS).conflicts('memory'),
  )
  .option('--tolerance <number>', "an iterative method's goal for ‖b − A·x‖ / ‖b‖", parseNumber)
  .option('--max-iterations <count>', "an iterative method's limit", parseCount)
  .addOption(
    new Option('--memory <size>', 'leave A in its .npy file, and hold only so much of it, such as 512M')
      .argParser(parseBytes)
      .conflicts(['tolerance', 'maxIterations']),
  )
  .option('--json', 'print JSON')
  .addHelpText('after', '\nThe options from --skip-rows on are for A. For b, they are --b-skip-rows and so on.')
  .action(solveFiles);
addFileOptions(solve);
addFileOptions(solve, 'b-');

const eig = program
  .command('eig')
  .description('print the eigenvalues of a square matrix: all, or those that the options choose')
  .argument('<A>', 'a matrix, in any format that solve takes')
  .option('-k, --k <count>', 'how many (default: 6 with --which or --sigma, or for a large sparse matrix)', parseCount)
  .addOption(
    new Option('--which <end>', 'largest or smallest: modulus, value, real or imaginary part; or both ends').choices(
      WHICH,
    ),
  )
  .option('--sigma <number>', 'find those nearest this number, which may be complex', parseComplex)
  .option('--max-iterations <count>', 'the limit on restarts', parseCount)
  .option('-o, --out <file>', 'write the values, in the format that the extension names')
  .option('--vectors <file>', 'write the vectors, as columns')
  .option('--json', 'print JSON')
  .action(eigenvaluesOfFile);
addFileOptions(eig);

program
  .command('lp')
  .description('solve a linear program by the simplex method')
  .argument('<file>', 'an MPS file, in fixed or free form, gzipped or not')
  .option('-o, --out <file>', 'write x, in the format that the extension names')
  .option('--maximize', 'maximise, whatever the file says')
  .option('--max-iterations <count>', 'the limit on iterations', parseCount)
  .option('--tolerance <number>', 'for bounds and reduced costs, after scaling (default: 1e-9)', parseNumber)
  .option('--memory <size>', 'the most that the dense tableau may take (default: 2G)', parseBytes)
  .addOption(encodingOption())
  .option('--json', 'print JSON, with the duals and reduced costs')
  .action(solveLinearProgram);

program.command('info').description('show the machine and its back end').option('--json', 'print JSON').action(info);

program
  .command('bench')
  .description('run self-checking benchmarks')
  .argument('[names...]', `NAME or NAME:SIZE, from ${BENCHMARK_NAMES} (default: all but soak and large)`, parseCases)
  .addOption(
    new Option('--class [class]', 'the class of the NAS benchmarks; with no names, runs all five')
      .choices(CLASSES)
      .preset('S'),
  )
  .option('-t, --threads <counts>', 'thread counts, such as 1,2,4 (default: powers of two, up to all)', parseThreads)
  .option('--peers', 'time NumPy and numpy-ts on the same work')
  .addOption(new Option('--cluster', 'cut the work over the ranks that mpirun starts').conflicts('peers'))
  .option('--json', 'print JSON')
  .action(bench);

program
  .command('profile')
  .description("run a script, and report each routine's time, flops and traffic between PEs")
  .argument('<script>', 'a JavaScript module that imports cmssl')
  .argument('[args...]', "the script's own arguments; put -- before any that start with a dash")
  .option('--pes <count>', 'the number of PEs', parsePes)
  .option('--html <file>', 'also write a page with the layouts, a heat map of the traffic and a timeline')
  .option('--json', "print JSON, and send the script's output to standard error")
  .action(profileScript);

// A reader that has seen enough, such as `head`, is no error.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else if (error instanceof CmsslError) {
    const options = program.commands.find((command) => command.name() === program.args[0])?.options ?? [];
    complain(
      messageFor(
        error,
        options.map((option) => option.long),
      ),
    );
    process.exitCode = 1;
  } else throw error;
}
