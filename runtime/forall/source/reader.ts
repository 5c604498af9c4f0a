/**
 * Follows values through the text of a function and of those that it hands them to, by abstract interpretation. Every
 * branch is taken and every loop turns once. Whatever it cannot follow is unknown, and is never refused.
 */

import type * as Acorn from 'acorn';
import { isValueMethod } from '../value.js';
import { callBuiltIn, callListMethod, callTool, MAPPING_METHODS, type Site } from './built-ins.js';
import { internalsOf, syntaxOf } from './functions.js';
import {
  ABSENT,
  type Closure,
  itemOf,
  join,
  joinAll,
  type Kind,
  type List,
  leadsToValues,
  list,
  memberOf,
  noteTypeTest,
  orElse,
  outer,
  UNKNOWN,
  value,
} from './kinds.js';
import { Scope } from './scope.js';

/** Hears of a test of a value's truth or identity, or of a call of `Math.random`, and of the text that makes it. */
export type Refuse = (use: 'truth' | 'identity' | 'random', text: string) => never;

type Node = Acorn.AnyNode;

/** Helpers that call each other many times are read no further than so many nodes in all. */
const MOST_NODES = 200_000;

const EQUALITIES: ReadonlySet<string> = new Set(['===', '!==', '==', '!=']);

const isNode = (part: unknown): part is Node => typeof (part as Node | null)?.type === 'string';

/** Whether comparing a value with this could be meant as a comparison of numbers. */
function mayBeNumber(kind: Kind): boolean {
  if (kind.is === 'outer') return ['number', 'boolean'].includes(typeof kind.get());
  return kind.is === 'value' || kind.is === 'unknown';
}

function isFunction(kind: Kind): boolean {
  return kind.is === 'closure' || (kind.is === 'outer' && typeof kind.get() === 'function');
}

export class Reader {
  readonly #refuse: Refuse;
  readonly #running = new Set<Acorn.Function>();
  readonly #uncalled = new Set<Closure>();
  #nodes = 0;

  constructor(refuse: Refuse) {
    this.#refuse = refuse;
  }

  read(fn: object, args: Kind[]): void {
    const site = this.#siteOf(() => 'its arguments');
    this.#callOuter(fn, UNKNOWN, list(args), site);
    // Functions that went where they could not be followed still see the values around them.
    for (const closure of this.#uncalled) this.#enter(closure, UNKNOWN, list([UNKNOWN], false));
  }

  #siteOf(text: () => string): Site {
    const site: Site = {
      call: (callee, ...args) => this.#call(callee, UNKNOWN, list(args), site),
      test: (kind) => {
        if (kind.is === 'variable' || (kind.is === 'value' && kind.certainty === 'always'))
          this.#refuse('truth', text());
      },
      compare: (a, b) => {
        const isValue = (kind: Kind): boolean => kind.is === 'value' && kind.certainty !== 'sometimes';
        if ((isValue(a) && mayBeNumber(b)) || (isValue(b) && mayBeNumber(a))) this.#refuse('identity', text());
      },
    };
    return site;
  }

  #at({ start, end }: Node, { text }: Scope): Site {
    return this.#siteOf(() => text.slice(start, end));
  }

  #call(callee: Kind, receiver: Kind, args: List, site: Site): Kind {
    if (callee.is === 'tool') return callTool(callee.name, args, site);
    if (callee.is === 'closure') return this.#enter(callee, receiver, args);
    if (callee.is === 'unknown' && callee.follow && leadsToValues(args))
      return this.#call(callee.follow(), receiver, args, site);
    if (callee.is !== 'outer') return UNKNOWN;
    const follow = (): Kind => this.#callOuter(callee.get(), receiver, args, site);
    return leadsToValues(args) ? follow() : { is: 'unknown', follow };
  }

  #callOuter(fn: unknown, receiver: Kind, args: List, site: Site): Kind {
    if (typeof fn !== 'function') return UNKNOWN;
    const syntax = syntaxOf(fn);
    if (syntax) return this.#enter({ is: 'closure', ...syntax, scope: Scope.around(fn) }, receiver, args);
    const name = String(fn.name);
    if (!name.startsWith('bound ')) return callBuiltIn(name, args, site);
    const bound = Object(outer(() => internalsOf(fn)).get());
    const all = list(
      [...Array.from(bound['[[BoundArgs]]'] ?? [], (arg) => outer(() => arg)), ...args.items],
      args.isExact,
    );
    return this.#callOuter(
      bound['[[TargetFunction]]'],
      outer(() => bound['[[BoundThis]]']),
      all,
      site,
    );
  }

  #enter(closure: Closure, receiver: Kind, args: List): Kind {
    const { node } = closure;
    this.#uncalled.delete(closure);
    if (this.#running.has(node)) return UNKNOWN;
    this.#running.add(node);
    const scope = new Scope(closure.scope, closure.text);
    if (node.type !== 'ArrowFunctionExpression') {
      scope.declare('this', receiver);
      scope.declare('arguments', args);
    }
    this.#bindItems(node.params, args, scope, scope);
    const last = this.#visit(node.body, scope);
    if (node.body.type !== 'BlockStatement') scope.results.push(last);
    else if (node.body.body.at(-1)?.type !== 'ReturnStatement') scope.results.push(ABSENT);
    this.#running.delete(node);
    return node.async || node.generator ? UNKNOWN : joinAll(scope.results);
  }

  #closure(node: Acorn.Function, scope: Scope): Closure {
    const closure: Closure = { is: 'closure', node, text: scope.text, scope };
    this.#uncalled.add(closure);
    return closure;
  }

  /** Declares the names of a pattern in `home`, or assigns to them if there is none. */
  #bind(pattern: Node, kind: Kind, scope: Scope, home?: Scope): void {
    if (pattern.type === 'Identifier') {
      if (home) home.declare(pattern.name, kind);
      else scope.assign(pattern.name, kind);
    } else if (pattern.type === 'AssignmentPattern') {
      this.#bind(pattern.left, orElse(kind, this.#visit(pattern.right, scope)), scope, home);
    } else if (pattern.type === 'ArrayPattern') this.#bindItems(pattern.elements, kind, scope, home);
    else if (pattern.type === 'ObjectPattern') {
      for (const part of pattern.properties) {
        if (part.type === 'RestElement') this.#bind(part.argument, kind.is === 'record' ? kind : UNKNOWN, scope, home);
        else this.#bind(part.value, memberOf(kind, this.#key(part.key, part.computed, scope)), scope, home);
      }
    } else if (pattern.type === 'MemberExpression') this.#store(pattern, kind, scope);
  }

  #bindItems(patterns: readonly (Node | null)[], kind: Kind, scope: Scope, home?: Scope): void {
    for (const [k, pattern] of patterns.entries()) {
      if (pattern?.type === 'RestElement') {
        const rest = kind.is === 'list' && kind.isExact ? list(kind.items.slice(k)) : list([itemOf(kind)], false);
        this.#bind(pattern.argument, rest, scope, home);
      } else if (pattern)
        this.#bind(
          pattern,
          memberOf(
            kind,
            outer(() => k),
          ),
          scope,
          home,
        );
    }
  }

  #store({ object, property, computed }: Acorn.MemberExpression, kind: Kind, scope: Scope): void {
    const [owner, key] = [this.#visit(object, scope), this.#key(property, computed, scope)];
    if (owner.is === 'list' && computed) {
      // A list that starts empty and is filled by index has holes meanwhile.
      owner.items.push(...(owner.items.length > 0 ? [kind] : [kind, ABSENT]));
      owner.isExact = false;
    } else if (owner.is === 'record') {
      const names = key.is === 'outer' ? [String(key.get())] : [...owner.fields.keys()];
      for (const name of names) owner.fields.set(name, join(owner.fields.get(name) ?? ABSENT, kind));
    }
  }

  #key(node: Node, isComputed: boolean, scope: Scope): Kind {
    return !isComputed && node.type === 'Identifier' ? outer(() => node.name) : this.#visit(node, scope);
  }

  #list(elements: readonly (Node | null)[], scope: Scope): List {
    const result = list([]);
    for (const element of elements) {
      const isSpread = element?.type === 'SpreadElement';
      const kind = element ? this.#visit(isSpread ? element.argument : element, scope) : ABSENT;
      const isExact = kind.is === 'list' && kind.isExact;
      result.items.push(...(!isSpread ? [kind] : isExact ? kind.items : [itemOf(kind)]));
      result.isExact &&= !isSpread || isExact;
    }
    return result;
  }

  #record({ properties }: Acorn.ObjectExpression, scope: Scope): Kind {
    const fields = new Map<string, Kind>();
    for (const part of properties) {
      const kind = this.#visit(part.type === 'Property' ? part.value : part.argument, scope);
      const key = part.type === 'Property' ? this.#key(part.key, part.computed, scope) : UNKNOWN;
      if (key.is === 'outer') fields.set(String(key.get()), (part as Acorn.Property).kind === 'init' ? kind : UNKNOWN);
      else if (part.type !== 'SpreadElement' || kind.is !== 'record') fields.clear();
      else for (const [name, field] of kind.fields) fields.set(name, field);
    }
    return { is: 'record', fields };
  }

  /** An operand of a test or a comparison. To look at a value's property there, such as `dtype`, is to ask its type. */
  #operand(node: Node, scope: Scope): Kind {
    const inner = node.type === 'ChainExpression' ? node.expression : node;
    if (inner.type === 'MemberExpression' && inner.object.type === 'Identifier')
      noteTypeTest(scope.get(inner.object.name));
    return this.#visit(node, scope);
  }

  /** Reads an expression whose truth decides something in `whole`. */
  #test(node: Node, whole: Node, scope: Scope): Kind {
    if (node.type === 'LogicalExpression' && node.operator !== '??') {
      return join(this.#test(node.left, node, scope), this.#test(node.right, whole, scope));
    }
    const kind = this.#operand(node, scope);
    this.#at(whole, scope).test(kind);
    return kind;
  }

  #callExpression(node: Acorn.CallExpression, scope: Scope): Kind {
    const site = this.#at(node, scope);
    const { callee } = node;
    if (callee.type !== 'MemberExpression') {
      return this.#call(this.#visit(callee, scope), UNKNOWN, this.#list(node.arguments, scope), site);
    }
    const [owner, key] = [this.#visit(callee.object, scope), this.#key(callee.property, callee.computed, scope)];
    const args = this.#list(node.arguments, scope);
    const name = key.is === 'outer' && !callee.computed ? key.get() : undefined;
    if (name === 'random' && owner.is === 'outer' && Object.prototype.toString.call(owner.get()) === '[object Math]')
      this.#refuse('random', 'Math.random()');
    if (owner.is === 'value') {
      return (callee.computed ? owner.certainty === 'always' : isValueMethod(String(name))) ? value() : UNKNOWN;
    }
    if ((name === 'call' || name === 'apply') && leadsToValues(args) && isFunction(owner)) {
      const [receiver = ABSENT, ...rest] = args.items;
      const given = name === 'call' ? list(rest, args.isExact) : rest[0];
      return this.#call(owner, receiver, given?.is === 'list' ? given : list([], false), site);
    }
    const isList =
      owner.is === 'list' ||
      (owner.is === 'unknown' && MAPPING_METHODS.has(name)) ||
      (owner.is === 'outer' && leadsToValues(args) && Array.isArray(owner.get()));
    if (isList && !callee.computed) return callListMethod(owner, name, args, site);
    return this.#call(memberOf(owner, key), owner, args, site);
  }

  #block(statements: readonly Node[], scope: Scope): void {
    for (const node of statements) {
      if (node.type === 'FunctionDeclaration' && node.id) scope.declare(node.id.name, this.#closure(node, scope));
    }
    for (const node of statements) {
      const inner = node.type === 'ExpressionStatement' ? node.expression : node;
      if (inner.type === 'AssignmentExpression' && inner.operator === '=') this.#overwrite(inner, scope);
      else if (node.type !== 'FunctionDeclaration') this.#visit(node, scope);
    }
  }

  /** An assignment that stands in the very block of its variable is sure to run, and so replaces what was known. */
  #overwrite({ left, right }: Acorn.AssignmentExpression, scope: Scope): void {
    const kind = this.#visit(right, scope);
    const isOwn = (node: Node): node is Acorn.Identifier => node.type === 'Identifier' && scope.owns(node.name);
    this.#bind(left, kind, scope, isOwn(left) ? scope : undefined);
    if (left.type !== 'MemberExpression' || left.computed || !isOwn(left.object)) return;
    const owner = scope.get(left.object.name);
    if (owner.is === 'record' && left.property.type === 'Identifier') owner.fields.set(left.property.name, kind);
  }

  #declare({ kind: keyword, declarations }: Acorn.VariableDeclaration, scope: Scope, given: Kind = ABSENT): void {
    for (const { id, init } of declarations) {
      this.#bind(id, init ? this.#visit(init, scope) : given, scope, keyword === 'var' ? scope.top : scope);
    }
  }

  #visitAll(parts: readonly unknown[], scope: Scope): Kind[] {
    return parts.filter(isNode).map((part) => this.#visit(part, scope));
  }

  #visit(node: Node, scope: Scope): Kind {
    if (++this.#nodes > MOST_NODES) return UNKNOWN;
    return (
      (/Statement$|Declaration$|Clause$/.test(node.type)
        ? this.#statement(node, scope)
        : this.#expression(node, scope)) ?? UNKNOWN
    );
  }

  #statement(node: Node, enclosing: Scope): undefined {
    const scope = new Scope(enclosing);
    switch (node.type) {
      case 'BlockStatement':
        return void this.#block(node.body, scope);
      case 'VariableDeclaration':
        return void this.#declare(node, enclosing);
      case 'ReturnStatement':
        return void scope.results.push(node.argument ? this.#visit(node.argument, scope) : ABSENT);
      case 'IfStatement':
        this.#test(node.test, node.test, scope);
        return void this.#visitAll([node.consequent, node.alternate], scope);
      case 'ForStatement':
      case 'WhileStatement':
      case 'DoWhileStatement':
        if ('init' in node) this.#visitAll([node.init], scope);
        if (node.test) this.#test(node.test, node.test, scope);
        return void this.#visitAll([node.body, 'update' in node && node.update], scope);
      case 'ForOfStatement':
      case 'ForInStatement': {
        const source = this.#visit(node.right, scope);
        const item = node.type === 'ForOfStatement' ? itemOf(source) : UNKNOWN;
        if (node.left.type === 'VariableDeclaration') this.#declare(node.left, scope, item);
        else this.#bind(node.left, item, scope);
        return void this.#visit(node.body, scope);
      }
      case 'SwitchStatement': {
        const subject = this.#operand(node.discriminant, scope);
        for (const { test, consequent } of node.cases) {
          if (test) this.#at(node, scope).compare(subject, this.#visit(test, scope));
          this.#block(consequent, scope);
        }
        return;
      }
      case 'CatchClause':
        if (node.param) this.#bind(node.param, UNKNOWN, scope, scope);
        return void this.#visit(node.body, scope);
      default:
        return void this.#visitAll(Object.values(node).flat(), scope);
    }
  }

  #expression(node: Node, scope: Scope): Kind | undefined {
    switch (node.type) {
      case 'Identifier':
        return scope.get(node.name);
      case 'ThisExpression':
        return scope.get('this');
      case 'Literal':
        return node.value === null ? ABSENT : outer(() => node.value);
      case 'ArrayExpression':
        return this.#list(node.elements, scope);
      case 'ObjectExpression':
        return this.#record(node, scope);
      case 'ArrowFunctionExpression':
      case 'FunctionExpression':
        return this.#closure(node, scope);
      case 'CallExpression':
        return this.#callExpression(node, scope);
      case 'SequenceExpression':
        return this.#visitAll(node.expressions, scope).at(-1);
      case 'ChainExpression':
        return join(this.#visit(node.expression, scope), ABSENT);
      case 'MemberExpression': {
        const member = memberOf(this.#visit(node.object, scope), this.#key(node.property, node.computed, scope));
        // A neighbour such as `y[k - 1]` may lie past the end of its list.
        const isNeighbour = node.property.type === 'BinaryExpression' && node.property.left.type === 'Identifier';
        return member.is === 'value' && isNeighbour ? join(member, ABSENT) : member;
      }
      case 'ConditionalExpression':
        this.#test(node.test, node, scope);
        return joinAll(this.#visitAll([node.consequent, node.alternate], scope));
      case 'LogicalExpression':
      case 'AssignmentExpression':
        return this.#choiceOrAssignment(node, scope);
      case 'UnaryExpression': {
        const kind =
          node.operator === '!' ? this.#test(node.argument, node, scope) : this.#operand(node.argument, scope);
        if (node.operator === 'typeof') noteTypeTest(kind);
        return node.operator === 'void' ? ABSENT : UNKNOWN;
      }
      case 'BinaryExpression': {
        const [left, right] = [node.left, node.right].map((side) => this.#operand(side, scope));
        if (EQUALITIES.has(node.operator)) this.#at(node, scope).compare(left, right);
        else if (node.operator === 'instanceof' || node.operator === 'in') [left, right].forEach(noteTypeTest);
        return UNKNOWN;
      }
      default:
        return void this.#visitAll(Object.values(node).flat(), scope);
    }
  }

  /** `a || b`, `a ?? b`, `a = b`, `a ||= b`, `a += b` and their kin. */
  #choiceOrAssignment(node: Acorn.LogicalExpression | Acorn.AssignmentExpression, scope: Scope): Kind {
    const operator = node.operator.replace(/=$/, '');
    let kind: Kind;
    if (operator === '||' || operator === '&&') {
      const [left, right] = [this.#test(node.left, node, scope), this.#visit(node.right, scope)];
      kind = operator === '||' && left.is === 'value' ? join(orElse(left, right), right) : join(left, right);
    } else if (operator === '??') kind = orElse(this.#visit(node.left, scope), this.#visit(node.right, scope));
    else {
      const right = this.#visit(node.right, scope);
      kind = operator === '' ? right : UNKNOWN;
    }
    if (node.type === 'AssignmentExpression') this.#bind(node.left, kind, scope);
    return kind;
  }
}
