/** What can be learnt of a program's function without calling it: its syntax, and the variables that it closes over. */

import type { Runtime, Session } from 'node:inspector';
import { createRequire } from 'node:module';
import { runInThisContext } from 'node:vm';
import type * as Acorn from 'acorn';
import { variants } from '../../../kernels/language/index.js';
import acorn from './acorn.cjs';

/** A function's text is read apart from the module and the class that it stands in. */
const OUT_OF_CONTEXT: Acorn.Options = {
  ecmaVersion: 'latest',
  allowImportExportEverywhere: true,
  allowSuperOutsideMethod: true,
  checkPrivateFields: false,
};

export interface Syntax {
  readonly node: Acorn.Function;
  /** What the positions of the nodes refer to. */
  readonly text: string;
}

const parse = variants((own: string): Syntax | undefined => {
  const { parseExpressionAt } = acorn();
  // The text of a method is no expression until it is put in a class.
  for (const text of [`(${own})`, `class { ${own} }`]) {
    try {
      const tree = parseExpressionAt(text, 0, OUT_OF_CONTEXT);
      const node = tree.type === 'ClassExpression' ? (tree.body.body[0] as Acorn.MethodDefinition)?.value : tree;
      if (node && 'params' in node) return { node, text };
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
    }
  }
  return undefined;
});

export function textOf(fn: object): string {
  return Function.prototype.toString.call(fn);
}

/** A built-in or a bound function has none. */
export function syntaxOf(fn: object): Syntax | undefined {
  return parse(textOf(fn));
}

/** The engine's own properties of a function. */
export interface Internals {
  /** Innermost first. */
  readonly '[[Scopes]]'?: ArrayLike<{ readonly object: Record<string, unknown> }>;
  readonly '[[TargetFunction]]'?: unknown;
  readonly '[[BoundThis]]'?: unknown;
  readonly '[[BoundArgs]]'?: ArrayLike<unknown>;
}

/** The inspector can reach an object only from a global variable. This one exists while it does so. */
const HANDOVER = '__cmsslInspected';

/** A session within a thread answers before `post` returns. */
function ask<R>(session: Session, method: string, parameters: object): R {
  let answer: [Error | null, unknown] = [null, undefined];
  session.post(method, parameters, (...given) => {
    answer = [given[0], given[1]];
  });
  if (answer[0]) throw answer[0];
  return answer[1] as R;
}

/** Asks V8's inspector, within this thread: no port is opened, and nothing is paused. */
export function internalsOf(fn: object): Internals {
  // It is loaded only now, since Node can be built without it.
  const inspector: { Session: typeof Session } = createRequire(process.execPath)('node:inspector');
  const session = new inspector.Session();
  const [globals, internals] = [runInThisContext('globalThis'), {}];
  session.connect();
  try {
    globals[HANDOVER] = { fn, internals };
    const { result } = ask<Runtime.EvaluateReturnType>(session, 'Runtime.evaluate', { expression: `${HANDOVER}.fn` });
    const wanted = { objectId: result.objectId, ownProperties: true };
    const { internalProperties = [] } = ask<Runtime.GetPropertiesReturnType>(session, 'Runtime.getProperties', wanted);
    for (const { name, value } of internalProperties) {
      if (!value?.objectId) continue;
      const functionDeclaration = `function () { ${HANDOVER}.internals['${name}'] = this; }`;
      ask(session, 'Runtime.callFunctionOn', { objectId: value.objectId, functionDeclaration });
    }
    return internals;
  } finally {
    delete globals[HANDOVER];
    session.disconnect();
  }
}
