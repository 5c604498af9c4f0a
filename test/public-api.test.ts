import { Command, Option } from 'commander';
import { expect, test } from 'vitest';
import { complaintsOf, snapshotOf } from '../scripts/api/snapshot.mjs';
import { node } from './support/index.ts';

test('the public API is that of its snapshot, and the reference is up to date', () => {
  const { status, stderr } = node(['scripts/api/main.mjs', '--check'], { timeout: 300_000 });
  expect(status, stderr).toBe(0);
}, 300_000);

const field = (name, choices, more = {}) => ({ name, choices, isOptional: true, members: [], ...more });
const needed = (name, choices) => field(name, choices, { isOptional: false });

/** The facts of a small API, after `change` has had its way with the parts. */
function factsAfter(change) {
  const options = [field('method', ["'lu'", "'qr'"])];
  const parameters = [needed('a', ['Operand']), field('options', ['{…}'], { members: options })];
  const result = field('result', ['{…}'], { isOptional: false, members: [needed('x', ['CMArray'])] });
  const values = [{ name: 'solve', signatures: [{ generics: '', parameters, result }] }];
  const codes = ["'AXIS'", "'SHAPE'"];
  const command = new Command().addOption(new Option('-m, --method <name>').choices(['lu', 'qr']));
  change({ options, parameters, result, values, codes, command });
  const types = [{ name: 'ErrorCode', generics: '', choices: codes }];
  return snapshotOf({ entries: [{ name: 'cmssl', values, types }], unexported: [] }, command);
}

const complaintsAbout = (change) =>
  complaintsOf(
    factsAfter(() => {}),
    factsAfter(change),
  );

test.each([
  ['a name goes', ({ values }) => values.pop()],
  ['a parameter goes', ({ parameters }) => parameters.shift()],
  ['a parameter narrows', ({ parameters }) => parameters.splice(0, 1, needed('a', ['CMArray']))],
  ['a new parameter is needed', ({ parameters }) => parameters.push(needed('b', ['Operand']))],
  ['an option is renamed', ({ options }) => Object.assign(options[0], { name: 'how' })],
  ['an option loses a value', ({ options }) => options[0].choices.pop()],
  ['a new option is needed', ({ options }) => options.push(needed('axis', ['number']))],
  ['a member goes', ({ result }) => result.members.pop()],
  ['an error code goes', ({ codes }) => codes.pop()],
  ['a flag goes', ({ command }) => command.options.pop()],
  ['a flag loses a value', ({ command }) => command.options[0].choices(['lu'])],
])('it is a break if %s', (_, change) => {
  expect(complaintsAbout(change).broken).toMatch(/removed or changed:\n {2}(\$ )?cmssl/);
});

test.each([
  ['a name', ({ values }) => values.push({ ...values[0], name: 'lstsq' })],
  ['an optional parameter', ({ parameters }) => parameters.push(field('b', ['Operand']))],
  ['an option', ({ options }) => options.unshift(field('axis', ['number']))],
  ['a member', ({ result }) => result.members.push(needed('rank', ['number']))],
  ['an error code', ({ codes }) => codes.unshift("'FILE'")],
  ['a flag', ({ command }) => command.option('--json')],
])('to add %s only asks for the script', (_, change) => {
  expect(complaintsAbout(change)).toEqual({ broken: undefined, added: expect.stringContaining('npm run api') });
});
