/** Runs a program's function on symbolic values, for any routine that compiles one into its kernel. */

import type { DType } from '../../kernels/dtype.js';
import type { Body } from '../../kernels/forall/body.js';
import { CmsslError } from '../../safety/errors.js';
import type { Node } from '../expressions/node.js';
import { Recording } from './recording.js';
import { checkSource, type Program } from './source/check.js';
import { type ForallTools, lineOf, toolsOf } from './tools.js';
import { toValue, type Value } from './value.js';

export interface Recorded {
  readonly body: Body;
  /** A body is plain data, so its text serves as the key of its kernels. */
  readonly key: string;
  readonly recording: Recording;
}

/**
 * Records what `call` does with parameters of the given types. It calls the program's function, and gives the results
 * as nodes (see `toNodeOf`). A kernel runs the body by `Lanes.evaluate`. `program` is the function whose text is checked.
 */
export function record<T extends DType>(
  types: readonly T[],
  call: (parameters: Value<T>[], tools: ForallTools, recording: Recording) => Node[],
  program?: Program,
): Recorded {
  const recording = new Recording();
  const parameters = types.map((dtype, item) =>
    toValue<T>(recording, recording.term({ op: 'parameter', item }, dtype)),
  );
  try {
    const body = recording.finish(types, call(parameters, toolsOf(recording), recording));
    const key = JSON.stringify(body);
    if (program) checkSource(program, key);
    recording.checkConditions();
    return { body, key, recording };
  } catch (error) {
    // The stack trace will start at the call of the routine, so the line within the function goes in the message.
    const line = error instanceof CmsslError && error.routine && lineOf(error);
    if (line) error.message += `; ${error.routine} was called ${line}`;
    throw error;
  } finally {
    recording.close();
  }
}
