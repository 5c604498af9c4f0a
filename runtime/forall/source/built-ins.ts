/** How values pass through the tools, and through JavaScript's own functions on lists and records. */

import { ABSENT, itemOf, type Kind, type List, list, memberOf, noteTypeTest, outer, UNKNOWN, value } from './kinds.js';

/** What the rules here need of the reader, at one call in the text. */
export interface Site {
  call(callee: Kind, ...args: Kind[]): Kind;
  /** These refuse a value whose truth, or whose identity, is tested. */
  test(kind: Kind): void;
  compare(a: Kind, b: Kind): void;
}

function firstThree(args: List): Kind[] {
  return [0, 1, 2].map((k) =>
    memberOf(
      args,
      outer(() => k),
    ),
  );
}

export function callTool(name: string, args: List, site: Site): Kind {
  for (const item of args.items) if (item.is === 'closure') site.call(item, ...(name === 'loop' ? [value()] : []));
  if (name === 'loop' && args.items[1]?.is === 'outer') site.call(args.items[1], value());
  if (name === 'variable') return { is: 'variable' };
  return name === 'when' || name === 'breakIf' ? ABSENT : value();
}

/** A function with no text, such as `Array.from`, by its own name. */
export function callBuiltIn(name: string, args: List, site: Site): Kind {
  const [first, second] = firstThree(args);
  if (name === 'Boolean') site.test(first);
  else if (name === 'is') site.compare(first, second);
  else if (name.startsWith('is')) noteTypeTest(first);
  else if (name === 'from') {
    return list([second.is === 'absent' ? itemOf(first) : site.call(second, itemOf(first), UNKNOWN)], false);
  } else if (first.is === 'record' && (name === 'values' || name === 'entries')) {
    const fields = [...first.fields.values()];
    return list(name === 'values' ? fields : fields.map((field) => list([UNKNOWN, field])), false);
  }
  return UNKNOWN;
}

/** The methods that may make values out of a list of anything. */
export const MAPPING_METHODS: ReadonlySet<unknown> = new Set(['map', 'flatMap', 'forEach', 'reduce', 'reduceRight']);

const flattened = (kind: Kind): Kind[] => (kind.is === 'list' ? kind.items : [kind]);

export function callListMethod(owner: Kind, name: unknown, args: List, site: Site): Kind {
  const [[first, second], item] = [firstThree(args), itemOf(owner)];
  const items = owner.is === 'list' ? owner.items : [item];
  const visit = (): Kind => site.call(first, item, UNKNOWN, owner);
  const anyOf = (...more: Kind[]): List => list([...new Set([...items, ...more])], false);
  switch (name) {
    case 'map':
      return owner.is === 'list' && owner.isExact ? list(Array(items.length).fill(visit())) : list([visit()], false);
    case 'flatMap':
      return list([...flattened(visit())], false);
    case 'forEach':
      visit();
      return ABSENT;
    case 'reduce':
    case 'reduceRight':
      return site.call(first, args.items.length > 1 ? second : item, item, UNKNOWN, owner);
    case 'some':
    case 'every':
    case 'filter':
    case 'find':
    case 'findIndex':
    case 'findLast':
    case 'findLastIndex':
      site.test(visit());
      return name === 'filter' ? anyOf() : UNKNOWN;
    case 'includes':
    case 'indexOf':
    case 'lastIndexOf':
      site.compare(item, first);
      return UNKNOWN;
    case 'at':
      return item;
    case 'entries':
      return list([list([UNKNOWN, item])], false);
    case 'flat':
      return list(items.flatMap(flattened), false);
    case 'slice':
    case 'toReversed':
    case 'values':
      return anyOf();
    case 'concat':
      return anyOf(...args.items.flatMap(flattened));
    case 'with':
      return anyOf(second);
    case 'keys':
    case 'join':
      return UNKNOWN;
    default:
      // The rest may move the items, and add their arguments to them.
      if (owner.is === 'list') Object.assign(owner, anyOf(...args.items));
      return name === 'reverse' ? owner : UNKNOWN;
  }
}
