/** Reads the public API: the entry points from their sources, and the command from its build. */

import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { Project, ts } from 'ts-morph';
import { Describer } from './describe.mjs';

const { SymbolFlags } = ts;

/** The first paragraph of the comment at the head of a symbol's file. */
function subjectOf(symbol) {
  const [, comment = ''] = /^\/\*\*(.*?)\*\//s.exec(symbol.declarations[0].getSourceFile().text) ?? [];
  return comment.replace(/\n \*/g, '\n').trim().split('\n\n')[0];
}

/** `{ entries, unexported }`. Each entry point has a `name`, and `values` and `types`, which are items. */
export function readLibrary() {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8'));
  const sources = Object.entries(exports)
    .filter(([, { types }]) => types)
    .map(([path, { types }]) => [`cmssl${path.slice(1)}`, types.replace(/^\.\/dist\/(.*)\.d\.ts$/, '$1.ts')]);
  const compilerOptions = { lib: ['lib.es2023.d.ts', 'lib.esnext.disposable.d.ts'] }; // The DOM's is large, and no use here.
  const project = new Project({
    tsConfigFilePath: 'tsconfig.json',
    compilerOptions,
    skipAddingFilesFromTsConfig: true,
  });
  const files = sources.map(([, path]) => project.addSourceFileAtPath(path).compilerNode);
  const checker = project.getTypeChecker().compilerObject;
  const targetOf = (symbol) => (symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const exported = files.map((file) => checker.getExportsOfModule(checker.getSymbolAtLocation(file)));
  const describer = new Describer(checker, exported.flat().map(targetOf));

  function entryOf(symbols, k) {
    const [values, types] = [[], []];
    for (const given of symbols) {
      const [{ name }, symbol] = [given, targetOf(given)];
      const isValue = symbol.flags & SymbolFlags.Value && !given.declarations.some(ts.isTypeOnlyExportDeclaration);
      if (symbol.flags & SymbolFlags.Type) {
        const isClass = Boolean(isValue && symbol.flags & SymbolFlags.Class);
        const constructors = isClass ? describer.constructors(symbol) : [];
        types.push({ ...describer.declaration(symbol), name, isClass, constructors });
      }
      if (!isValue || symbol.flags & SymbolFlags.Class) continue;
      // The type of such a routine is derived from its namesake's, at great length.
      const isInWorker = sources[k][0] === 'cmssl/async' && exported[0].some((twin) => twin.name === name);
      values.push(isInWorker ? { name, isInWorker } : { ...describer.value(symbol), name, subject: subjectOf(symbol) });
    }
    return { name: sources[k][0], values, types };
  }

  const entries = exported.map(entryOf);
  const unexported = [];
  for (const symbol of describer.unexported) unexported.push(describer.declaration(symbol)); // It may grow.
  return { entries, unexported };
}

/** The command as Commander has it, caught as it is about to read its arguments. */
export async function readCommand() {
  let program;
  Command.prototype.parse = Command.prototype.parseAsync = function () {
    program = this;
  };
  await import('../../dist/cli/main.js');
  return program;
}
