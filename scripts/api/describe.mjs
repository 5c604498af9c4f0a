/**
 * Describes types as a user meets them. A type that is exported goes by its name. Any other is written out where it can
 * be, so neither a schema nor a private alias shows.
 *
 * A description is a tree of items, `{ name, doc, isOptional, choices, members, signatures }`. `choices` are the arms
 * of the item's union type, as text in which `{…}` stands for a record, and `members` are the fields of those records.
 */

import { ts } from 'ts-morph';

const { TypeFlags, SymbolFlags, ObjectFlags, ElementFlags, ModifierFlags } = ts;

export const RECORD = '{…}';
/** An element type whose working out would fill lines. */
const COMPUTED = '…';

const isOurs = (symbol) =>
  symbol?.declarations?.some((node) => !node.getSourceFile().fileName.includes('/node_modules/'));
const ancestorsOf = (type) =>
  ((type.target ?? type).getBaseTypes() ?? []).flatMap((base) => [base, ...ancestorsOf(base)]);
const isUndefined = (type) => type.flags & TypeFlags.Undefined;
const bracketed = (text) => (/ => | \| | & |^readonly /.test(text) ? `(${text})` : text);
const unique = (list) => [...new Map(list.map((item) => [JSON.stringify(item), item])).values()];

export const showType = ({ choices }) =>
  choices.map((text) => (choices.length > 1 && /^[(<].* => /.test(text) ? `(${text})` : text)).join(' | ');
export const showField = (item) => `${item.name}${item.isOptional ? '?' : ''}: ${showType(item)}`;
export const showSignature = ({ generics, parameters, result }, arrow = ': ') =>
  `${generics}(${parameters.map(showField).join(', ')})${arrow}${showType(result)}`;

function isHidden(symbol) {
  const [node] = symbol.declarations ?? [];
  if (symbol.name.startsWith('#') || symbol.name === 'prototype') return true;
  return node !== undefined && isHiddenNode(node);
}

const isHiddenNode = (node) =>
  ts.getCombinedModifierFlags(node) & ModifierFlags.NonPublicAccessibilityModifier ||
  ts.getJSDocTags(node).some(({ tagName }) => tagName.text === 'internal');

export class Describer {
  /** The symbols of the types that have to go by name, though nothing exports them. */
  unexported = new Set();
  #checker;
  #exported;
  #names = new Map();
  #open = new Set();

  /** `exported` has the symbols of all entry points. */
  constructor(checker, exported) {
    this.#checker = checker;
    this.#exported = new Set(exported);
    for (const symbol of exported) {
      if (!(symbol.flags & SymbolFlags.TypeAlias) || symbol.declarations[0].typeParameters) continue;
      const type = checker.getDeclaredTypeOfSymbol(symbol);
      if (type.flags & TypeFlags.StructuredType && !this.#names.has(type)) this.#names.set(type, symbol.name);
    }
  }

  docOf(symbol) {
    return ts.displayPartsToString(symbol.getDocumentationComment(this.#checker)).trim();
  }

  /** A function or a constant. */
  value(symbol) {
    return this.#field(symbol, false);
  }

  /** A class, an interface or an alias. One that computes a type from its parameters has a comment and no more. */
  declaration(symbol) {
    const type = this.#checker.getDeclaredTypeOfSymbol(symbol);
    const parameters = symbol.declarations[0].typeParameters?.map((node) => this.#checker.getTypeAtLocation(node));
    const head = { name: symbol.name, doc: this.docOf(symbol), generics: this.#generics(parameters) };
    if (symbol.flags & SymbolFlags.TypeAlias) {
      const isOpen = type.isIntersection() && type.types.some((part) => part.isTypeParameter());
      if (isOpen || this.#isComputed(type)) return { ...head, choices: [], members: [] };
      const members = [];
      return { ...head, choices: this.#arms(type, members, type), members: unique(members) };
    }
    const base = ancestorsOf(type).find(({ symbol }) => this.#exported.has(symbol) || symbol?.name === 'Error');
    const inherited = new Set(base?.getProperties().map(({ valueDeclaration }) => valueDeclaration));
    const own = this.#fieldsOf(type).filter(({ valueDeclaration }) => !inherited.has(valueDeclaration));
    const members = own.map((field) => this.#field(field, false));
    return { ...head, base: base && this.#text(base), choices: [], members };
  }

  /** The public constructors of a class. */
  constructors(symbol) {
    const signatures = this.#checker.getTypeOfSymbol(symbol).getConstructSignatures();
    const open = signatures.filter(({ declaration }) => declaration && !isHiddenNode(declaration));
    return open.flatMap((each) => this.#signatures(each, false));
  }

  #fieldsOf(type) {
    const isPublic = (field) => !isHidden(field) && !/^__@[A-Z_]+@/.test(field.name); // Brands have capital keys.
    return this.#checker.getPropertiesOfType(type).filter(isPublic);
  }

  #field(symbol, isInline) {
    const name = symbol.name.replace(/^__@(\w+)@\d+$/, '[Symbol.$1]');
    const type = this.#checker.getTypeOfSymbol(symbol);
    const isOptional = Boolean(symbol.flags & SymbolFlags.Optional);
    const signatures = isInline || isOptional ? [] : type.getCallSignatures();
    if (signatures.length === 0) return { ...this.#item(name, type, isOptional, isInline), doc: this.docOf(symbol) };
    const open = signatures.filter(({ declaration }) => !declaration || !isHiddenNode(declaration));
    const written = open.filter((each) => !this.#isForDistributed(each));
    const described = written.flatMap((each) => this.#signatures(each, false));
    return { name, doc: this.docOf(symbol), signatures: described, isExtended: written.length < open.length };
  }

  /** The overload that `cmssl/cluster` derives from a local routine's own: its arguments, with one of them distributed. */
  #isForDistributed({ parameters: [first] }) {
    const rest = first?.valueDeclaration?.dotDotDotToken && this.#checker.getTypeOfSymbol(first);
    return Boolean(rest?.isUnion() && rest.types.some((arm) => arm.isIntersection()));
  }

  #item(name, type, isOptional, isInline) {
    const members = isInline ? undefined : [];
    const choices = this.#arms(type, members).filter((text) => !(isOptional && text === 'undefined'));
    return { name, isOptional, choices, members: unique(members ?? []) };
  }

  /** A rest parameter that is a union of tuples makes a signature of each. */
  #signatures(signature, isInline) {
    const last = signature.parameters.at(-1);
    const rest = last?.valueDeclaration?.dotDotDotToken && this.#checker.getTypeOfSymbol(last);
    const tuples = rest ? (rest.isUnion() ? rest.types : [rest]) : [];
    const isSpread = rest && tuples.every((type) => this.#checker.isTupleType(type));
    const parameters = signature.parameters.slice(0, isSpread ? -1 : undefined).map((symbol) => {
      const [node, type] = [symbol.valueDeclaration, this.#checker.getTypeOfSymbol(symbol)];
      const name = `${node?.dotDotDotToken ? '...' : ''}${symbol.name.replace(/^__\d+$/, 'options')}`;
      const item = this.#item(name, type, Boolean(node?.questionToken || node?.initializer), isInline);
      return isInline ? item : { ...item, ...this.#namedRecord(type) };
    });
    const result = this.#item('result', signature.getReturnType(), false, isInline);
    const doc = ts.displayPartsToString(signature.getDocumentationComment(this.#checker)).trim();
    const generics = this.#generics(signature.typeParameters);
    const tails = isSpread ? tuples.map((tuple) => this.#elements(tuple, isInline)) : [[]];
    return tails.map((tail) => ({ generics, parameters: [...parameters, ...tail], result, doc }));
  }

  /** Where a parameter is an exported record, such as a routine's options, its fields belong with the routine too. */
  #namedRecord(given) {
    const bare = this.#checker.getNonNullableType(given);
    const type = bare.isTypeParameter() ? bare.getConstraint() : bare;
    if (!type || !this.#isRecord(type) || this.#hasMethods(type)) return {};
    const record = this.#names.get(type) ?? (type.aliasSymbol ?? type.symbol)?.name;
    return { record, members: this.#fieldsOf(type).map((field) => this.#field(field, false)) };
  }

  #elements(tuple, isInline) {
    const { elementFlags, labeledElementDeclarations: labels } = tuple.target;
    return elementFlags.map((flags, k) => {
      const type = this.#checker.getTypeArguments(tuple)[k];
      const item = this.#item(labels?.[k]?.name.text ?? '', type, Boolean(flags & ElementFlags.Optional), isInline);
      if (flags & ElementFlags.Rest) item.choices = [`${bracketed(showType(item))}[]`];
      return flags & ElementFlags.Variable ? { ...item, name: `...${item.name}` } : item;
    });
  }

  #generics(parameters) {
    const shown = (parameters ?? []).map((parameter) => {
      const clause = (word, type) => (type ? ` ${word} ${this.#text(type, [])}` : '');
      return parameter.symbol.name + clause('extends', parameter.getConstraint()) + clause('=', parameter.getDefault());
    });
    return shown.length > 0 ? `<${shown.join(', ')}>` : '';
  }

  /** The fields of records go to `members`; without that, they are written in place. */
  #text(type, members) {
    return showType({ choices: this.#arms(type, members) });
  }

  /** `defined` is the type that is being declared, which its own name would not explain. */
  #arms(type, members, defined) {
    const name = type === defined ? undefined : this.#nameOf(type, members);
    if (name) return [name];
    if (!type.isUnion()) return [this.#structure(type, members)];
    // `(A | B) & (A | B)` comes multiplied out.
    const isImplied = (arm) => arm.isIntersection() && arm.types.some((part) => type.types.includes(part));
    let rest = type.types.filter((arm) => !isImplied(arm));
    const named = [];
    const unions = [...this.#names.keys()].filter((known) => known.isUnion() && known !== type);
    const written = type.origin?.isUnion() ? type.origin.types.filter((arm) => arm.isUnion()) : [];
    const known = [...unions, ...written.filter((arm) => this.#keepsAlias(arm)), this.#checker.getBooleanType()];
    for (const union of known.sort((a, b) => b.types.length - a.types.length)) {
      if (!union.types.every((arm) => rest.includes(arm))) continue;
      rest = rest.filter((arm) => !union.types.includes(arm));
      named.push(union);
    }
    // The checker's own order is that in which it happened to meet the types.
    const arms = [...named, ...rest].filter((arm) => !isUndefined(arm)).map((arm) => this.#text(arm, members));
    return [...new Set(arms.sort()), ...(rest.some(isUndefined) ? ['undefined'] : [])];
  }

  #isComputed(type) {
    if (type.isUnionOrIntersection()) return type.types.some((part) => this.#isComputed(part));
    const isOpenMapping = type.objectFlags & ObjectFlags.Mapped && type.aliasTypeArguments && isOurs(type.aliasSymbol);
    return Boolean(type.flags & (TypeFlags.Conditional | TypeFlags.IndexedAccess) || isOpenMapping);
  }

  #keepsAlias(type) {
    const alias = type.aliasSymbol;
    if (!alias) return false;
    if (!isOurs(alias))
      return /^(Record|ArrayBufferLike)$/.test(alias.name) && type.getProperties().length * !type.isUnion() === 0;
    const isRecursive = new RegExp(`\\b${alias.name}\\b`).test(alias.declarations[0].type.getText());
    return this.#exported.has(alias) || isRecursive || this.#isComputed(type);
  }

  #hasMethods(type) {
    const isMethod = ({ flags, name }) => flags & SymbolFlags.Method || name.startsWith('__@');
    return type.getProperties().some(isMethod);
  }

  #isRecord(type) {
    if (type.isIntersection()) return type.types.every((part) => this.#isRecord(part) && !this.#hasMethods(part));
    if (!(type.flags & TypeFlags.Object) || this.#checker.isArrayLikeType(type) || this.#isComputed(type)) return false;
    const isForeign = type.symbol?.flags & (SymbolFlags.Class | SymbolFlags.Interface) && !isOurs(type.symbol);
    return !isForeign && type.getCallSignatures().length === 0 && type.getProperties().length > 0;
  }

  #nameOf(type, members) {
    if (type.flags & TypeFlags.Boolean) return 'boolean';
    if (this.#names.has(type)) return this.#names.get(type);
    if (this.#keepsAlias(type)) return this.#reference(type.aliasSymbol, type.aliasTypeArguments, members);
    const { symbol } = type;
    if (!(type.flags & TypeFlags.Object) || !(symbol?.flags & (SymbolFlags.Class | SymbolFlags.Interface))) return;
    if (this.#checker.isArrayType(type)) return;
    const isPlain = isOurs(symbol) && !this.#exported.has(symbol) && symbol.flags & SymbolFlags.Interface;
    if (isPlain && !this.#hasMethods(type) && !this.#open.has(type)) return;
    const count = type.target?.typeParameters?.length ?? 0;
    return this.#reference(symbol, count ? this.#checker.getTypeArguments(type).slice(0, count) : [], members);
  }

  #reference(symbol, args = [], members) {
    const { name } = symbol;
    if (isOurs(symbol) && !this.#exported.has(symbol)) this.unexported.add(symbol);
    const parameters = symbol.declarations.find((node) => node.typeParameters)?.typeParameters;
    const isDefault = (arg, k) =>
      parameters[k].default && this.#checker.getTypeAtLocation(parameters[k].default) === arg;
    const given = args.slice(0, args.findLastIndex((arg, k) => !isDefault(arg, k)) + 1);
    // What a computed type is given is no value of the user's, so its fields are not listed.
    const into = isOurs(symbol) && name !== 'Returned' ? undefined : members;
    const list = given.map((arg) => this.#text(arg, into)).join(', ');
    const isComputed =
      symbol.flags & SymbolFlags.TypeAlias && this.#isComputed(this.#checker.getDeclaredTypeOfSymbol(symbol));
    if (isComputed && list.split(', ').includes(COMPUTED)) return COMPUTED;
    return list ? `${name}<${list}>` : name;
  }

  #structure(type, members) {
    const checker = this.#checker;
    if (checker.isArrayType(type)) {
      const element = bracketed(this.#text(checker.getTypeArguments(type)[0], members));
      return `${type.symbol.name === 'ReadonlyArray' ? 'readonly ' : ''}${element}[]`;
    }
    if (checker.isTupleType(type)) {
      const elements = this.#elements(type, true).map((item) => showField(item).replace(/^(\.*)\??: /, '$1'));
      return `${type.target.readonly ? 'readonly ' : ''}[${elements.join(', ')}]`;
    }
    if (this.#isRecord(type)) return this.#record(type, members);
    if (type.isIntersection()) {
      // A field that narrows a schema's, to a type parameter or to an array of one type, is told by the narrower part.
      const parameter = type.types.find((part) => part.isTypeParameter());
      const isWidest = (part) =>
        part.symbol?.name === this.#text(part) &&
        type.types.some((other) => other !== part && other.symbol === part.symbol);
      const parts = parameter ? [parameter] : type.types.filter((part) => !isWidest(part));
      return parts.map((part) => bracketed(this.#text(part, members))).join(' & ');
    }
    if (type.flags & TypeFlags.Conditional) return COMPUTED;
    const signatures = type.flags & TypeFlags.Object ? type.getCallSignatures() : [];
    if (signatures.length > 0)
      return signatures
        .flatMap((each) => this.#signatures(each, true))
        .map((each) => showSignature(each, ' => '))
        .join(' & ');
    if (type.isStringLiteral()) return `'${type.value}'`;
    if (type.isTypeParameter() && type.isThisType) return 'this';
    const { NoTruncation, UseSingleQuotesForStringLiteralType, UseAliasDefinedOutsideCurrentScope } =
      ts.TypeFormatFlags;
    const format = NoTruncation | UseSingleQuotesForStringLiteralType | UseAliasDefinedOutsideCurrentScope;
    return checker.typeToString(type, undefined, format);
  }

  #record(type, members) {
    if (this.#open.has(type)) return RECORD;
    this.#open.add(type);
    const fields = this.#fieldsOf(type).map((field) => this.#field(field, !members));
    this.#open.delete(type);
    members?.push(...fields);
    return members ? RECORD : `{ ${fields.map(showField).join('; ')} }`;
  }
}
