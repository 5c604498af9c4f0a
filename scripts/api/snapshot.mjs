/**
 * The public API as a list of facts, one to a line. They are cut so finely that a compatible change only adds lines: a
 * new name, member, option, optional parameter, arm of a union or flag. Any other change takes a line away.
 */

/** `isInput` says that the program supplies the value, so that a new field which it must give would break it. */
function* factsOfItem(path, item, isInput) {
  for (const signature of item.signatures ?? []) yield* factsOfSignature(path, signature);
  if (item.isExtended) yield `${path} takes distributed arrays too`;
  for (const choice of item.choices ?? []) yield `${path}${item.isOptional ? '?' : ''}: ${choice}`;
  const members = item.members ?? [];
  if (isInput && members.length > 0) {
    const needed = new Set(members.filter(({ isOptional }) => !isOptional).map(({ name }) => name));
    yield `${path} needs ${[...needed].sort().join(', ') || 'no field'}`;
  }
  for (const member of members) yield* factsOfItem(`${path}.${member.name}`, member, isInput);
}

/** Overloads share their lines, so that a new one may stand anywhere among them. */
function* factsOfSignature(path, { generics, parameters, result }) {
  const needed = parameters.filter(({ name, isOptional }) => !isOptional && !name.startsWith('...'));
  yield `${path}${generics}(${needed.map(({ name }) => name).join(', ')})`;
  for (const [k, parameter] of parameters.entries())
    yield* factsOfItem(`${path}(${k}).${parameter.name}`, parameter, true);
  yield* factsOfItem(`${path}()`, result, false);
}

function* factsOfType(path, type) {
  yield `${path}${type.generics} is a ${type.isClass ? 'class' : 'type'}`;
  if (type.base) yield `${path} extends ${type.base}`;
  for (const signature of type.constructors ?? []) yield* factsOfSignature(`${path}.constructor`, signature);
  yield* factsOfItem(path, type, false);
}

const factsOf = (path, item) => [...('generics' in item ? factsOfType(path, item) : factsOfItem(path, item, false))];

/** Whether an item of another entry point has the types of its namesake in `cmssl`. */
export function isAsInMain(item, main) {
  const twin = ('generics' in item ? main.types : main.values).find(({ name }) => name === item.name);
  return twin !== undefined && String(factsOf('', twin)) === String(factsOf('', { ...item, isExtended: false }));
}

function* factsOfCommand(path, command) {
  yield path;
  for (const [k, argument] of command.registeredArguments.entries()) {
    const name = `${argument.name()}${argument.variadic ? '...' : ''}`;
    yield `${path} argument ${k}: ${argument.required ? `<${name}>` : `[${name}]`}`;
  }
  yield `${path} needs ${command.registeredArguments.filter(({ required }) => required).length} arguments`;
  for (const { long, short, required, optional, argChoices = [], defaultValue } of command.options) {
    const flag = `${path} ${long ?? short}`;
    yield `${flag} takes ${required ? 'a value' : optional ? 'a value or none' : 'no value'}`;
    if (long && short) yield `${flag} is also ${short}`;
    for (const choice of argChoices) yield `${flag} may be ${choice}`;
    if (defaultValue !== undefined) yield `${flag} is ${defaultValue} by default`;
  }
  for (const each of command.commands) yield* factsOfCommand(`${path} ${each.name()}`, each);
}

export function snapshotOf({ entries, unexported }, program) {
  const facts = entries.flatMap((entry, k) =>
    [...entry.values, ...entry.types].flatMap((item) => {
      const path = `${entry.name} ${item.name}`;
      if (item.isInWorker) return [`${path} is as in cmssl, in a worker`];
      if (k === 0 || !isAsInMain(item, entries[0])) return factsOf(path, item);
      return [`${path} is as in cmssl`, ...factsOf(path, { isExtended: item.isExtended })];
    }),
  );
  facts.push(...unexported.flatMap((type) => factsOf(`unexported ${type.name}`, type)));
  facts.push(...factsOfCommand('$ cmssl', program));
  return [...new Set(facts)].sort();
}

/** What to say of the facts that have been lost since `before`, and of those that are new; nothing where there are none. */
export function complaintsOf(before, now) {
  function complaint(heading, list, others) {
    const known = new Set(others);
    const facts = list.filter((fact) => !known.has(fact));
    return facts.length > 0 ? [heading, ...facts].join('\n  ') : undefined;
  }
  return {
    broken: complaint('The public API is kept for good, but these parts were removed or changed:', before, now),
    added: complaint(
      'The public API has grown. Run `npm run api`, and commit what it writes, to keep these:',
      now,
      before,
    ),
  };
}
