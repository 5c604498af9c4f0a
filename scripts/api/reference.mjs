/** The API reference, as Markdown. */

import { RECORD, showField, showSignature, showType } from './describe.mjs';
import { isAsInMain } from './snapshot.mjs';

const INTRODUCTION = `# API reference

\`npm run api\` writes this page from the doc comments. The other pages of the manual explain each subject, with examples.

An \`Operand\` is whatever can be read as an array. \`${RECORD}\` is a plain object, whose fields are listed below it. A type such as \`Floating<TypeOf<A>>\` works out the element type of a result; it is among the [types without an export](#types-without-an-export), and \`…\` stands for one that is too long to show.

These options mean the same wherever they stand without a comment:

- \`axes\`, \`axis\` — Where the rows and columns of a matrix, or the elements of a vector, lie: by default, last. The other axes count instances.
- \`dtype\`, \`layout\` — The element type of the result, and how it is [cut among the PEs](arrays.md).
- \`out\` — An array to store the result in, which is then returned.
- \`onFailure\` — With \`'nan'\`, failed instances are filled with NaN, and nothing is thrown.
- \`transpose\`, \`conjugate\`, \`transposeA\`, … — Use the transpose or the conjugate of the matrix, or of the operand named; with both, its adjoint.
- \`where\` — Only the elements where this holds take part.
- \`seed\` — The same seed gives the same random numbers.`;

const code = (text) => `\`${text}\``;
const oneLine = (text = '') => text.replace(/\s*\n\s*/g, ' ');
const byName = (items) => items.toSorted((a, b) => a.name.localeCompare(b.name, 'en'));
const names = (items) => items.map(({ name }) => code(name)).join(', ');
const block = (lines) => `\`\`\`ts\n${lines.join('\n')}\n\`\`\``;
const indented = (lines) => lines.map((line) => `  ${line}`);
const unique = (list) => [...new Set(list)];
const docOf = (item) => unique([item.doc, ...(item.signatures ?? []).map(({ doc }) => doc)].filter(Boolean)).join(' ');
const headsOf = (item) =>
  item.signatures ? unique(item.signatures.map((each) => item.name + showSignature(each))) : [showField(item)];

/** A field that several overloads have stands once, in its optional form. Those with nothing to explain share a line. */
function fieldsOf({ members = [] }) {
  const fields = unique(members.map(({ name }) => name)).map((name) => {
    const forms = members.filter((member) => member.name === name);
    return forms.find(({ isOptional }) => isOptional) ?? forms[0];
  });
  const plain = fields.filter((field) => !docOf(field) && detailsOf(field).length === 0);
  const explained = fields.filter((field) => !plain.includes(field)).flatMap(bullet);
  return plain.length > 0 ? [...explained, `- ${unique(plain.flatMap(headsOf)).map(code).join(', ')}`] : explained;
}

/** The fields of a function's parameters and result, each group under its name. */
function partsOf({ signatures }) {
  const parts = new Map();
  for (const { name, members } of signatures.flatMap(({ parameters, result }) => [...parameters, result])) {
    if (members.length > 0) parts.set(name, [...(parts.get(name) ?? []), ...members]);
  }
  return [...parts].flatMap(([name, members]) => [
    name === 'result' ? '- The result' : `- ${code(name)}`,
    ...indented(fieldsOf({ members })),
  ]);
}

const detailsOf = (item) => (item.signatures ? partsOf(item) : fieldsOf(item));

function bullet(item) {
  const doc = oneLine(docOf(item));
  return [`- ${headsOf(item).map(code).join(', ')}${doc && ` — ${doc}`}`, ...indented(detailsOf(item))];
}

const valueSection = (item) => [
  `#### ${code(item.name)}`,
  block(headsOf(item)),
  docOf(item),
  detailsOf(item).join('\n'),
];

function typeSection(type) {
  const { name, generics, base, isClass, choices, constructors = [] } = type;
  const definition = choices.length > 0 && showType(type) !== RECORD ? ` = ${showType(type)}` : '';
  const head = `${isClass ? 'class' : 'type'} ${name}${generics}${base ? ` extends ${base}` : ''}${definition}`;
  const members = constructors.length
    ? [{ name: `new ${name}`, signatures: constructors }, ...type.members]
    : type.members;
  return [
    `#### ${code(name)}`,
    head === `type ${name}` ? '' : block([head]),
    type.doc,
    fieldsOf({ members }).join('\n'),
  ];
}

const unexportedLines = ({ name, generics, choices, doc, members }) => [
  `- ${code(name + generics + (choices.length > 0 ? ` = ${showType({ choices })}` : ''))}${doc && ` — ${oneLine(doc)}`}`,
  ...indented(fieldsOf({ members })),
];

/** A type of options is listed with its routines, and not again. */
function optionsSection(types, values) {
  const takes = (item, type) =>
    item.signatures?.some(({ parameters }) => parameters.some(({ record }) => record === type.name));
  const usersOf = (type) => (type.name.endsWith('Options') ? values.filter((item) => takes(item, type)) : []);
  const options = types.filter((type) => usersOf(type).length > 0);
  return [options, options.map((type) => `- ${code(type.name)}: ${names(usersOf(type))}`).join('\n')];
}

/** The routines of the 1993 manual come in families, each in a file whose first comment says what they are. */
function familiesOf(values) {
  return unique(values.map(({ subject }) => subject)).flatMap((subject) => {
    const family = values.filter((item) => item.subject === subject);
    const constants = family.filter(({ signatures }) => !signatures);
    // Their results are a few numbers each, which fit in the line.
    const flat = ({ result, parameters, ...rest }) => {
      const bare = parameters.map((each) => (each.record === 'Setup' ? { ...each, members: [] } : each));
      const fields = `{ ${result.members.map((each) => headsOf(each)).join('; ')} }`;
      return {
        ...rest,
        parameters: bare,
        result: { choices: result.choices.map((text) => text.replace(RECORD, fields)), members: [] },
      };
    };
    const routines = family.filter(({ signatures }) => signatures);
    return [
      oneLine(subject),
      [
        ...routines.flatMap((item) => bullet({ ...item, signatures: item.signatures.map(flat) })),
        ...(constants.length
          ? [`- ${constants.map((item) => code(`${item.name} = ${showType(item)}`)).join(', ')}`]
          : []),
      ].join('\n'),
    ];
  });
}

/** A routine without the fields that its namesake in `cmssl` has, to which it then refers. */
function beyond(item, main) {
  const twin = main.values.find(({ name }) => name === item.name);
  if (!twin?.signatures || !item.signatures) return item;
  const parts = twin.signatures.flatMap(({ parameters }) => parameters);
  const known = new Set(parts.flatMap(({ members }) => members.map(({ name }) => name)));
  const rest = (part) => ({ ...part, members: part.members.filter(({ name }) => !known.has(name)) });
  const signatures = item.signatures.map((each) => ({ ...each, doc: '', parameters: each.parameters.map(rest) }));
  const own = docOf(item) === docOf(twin) ? '' : `${docOf(item)} `;
  const also = item.isExtended ? ' It takes distributed arrays too.' : '';
  return {
    ...item,
    signatures,
    doc: `${own}See [${code(item.name)}](#${item.name.toLowerCase()}) of \`cmssl\`.${also}`.trim(),
  };
}

function entrySection(entry, main) {
  const isSame = (item) => entry !== main && isAsInMain(item, main);
  const isInWorker = (item) => item.isInWorker;
  const same = byName([...entry.values, ...entry.types].filter((item) => isSame(item) && !item.isExtended));
  const extended = byName(entry.values.filter((item) => isSame(item) && item.isExtended));
  const inWorker = byName(entry.values.filter(isInWorker));
  const values = entry.values.filter((item) => !isSame(item) && !isInWorker(item));
  const types = byName(entry.types.filter((item) => !isSame(item)));
  const [options, optionsList] = optionsSection(types, byName(values));
  const sectionOf = (item) => valueSection(entry === main ? item : beyond(item, main));
  const titled = (title, blocks) => (blocks.some(Boolean) ? [`### ${title} of ${code(entry.name)}`, ...blocks] : []);
  return [
    `## ${code(entry.name)}`,
    same.length ? `With the same types as in \`cmssl\`: ${names(same)}.` : '',
    extended.length ? `As in \`cmssl\`, but for [distributed arrays](cluster.md) too: ${names(extended)}.` : '',
    inWorker.length ? `As in \`cmssl\`, but [run in a worker](async.md), and giving promises: ${names(inWorker)}.` : '',
    ...titled('Functions', entry.name === 'cmssl/classic' ? familiesOf(values) : byName(values).flatMap(sectionOf)),
    ...titled('Types', types.filter((type) => !options.includes(type)).flatMap(typeSection)),
    ...titled('Types of options', [optionsList]),
  ];
}

export function referenceOf({ entries, unexported }) {
  const [main] = entries;
  const contents = entries.map(({ name }) => `[${code(name)}](#${name.replace('/', '')})`).join(' · ');
  const blocks = [
    INTRODUCTION,
    contents,
    ...entries.flatMap((entry) => entrySection(entry, main)),
    '## Types without an export',
    byName(unexported).flatMap(unexportedLines).join('\n'),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}

/** The names in the reference that have nothing said of them. */
export function undocumented({ entries }) {
  const [main] = entries;
  return entries.flatMap((entry) => {
    const isExplained = (item) =>
      docOf(item) || main.values.concat(main.types).some((twin) => entry !== main && twin.name === item.name);
    const values = entry.name === 'cmssl/classic' ? [] : entry.values;
    const types = entry.types.filter(({ name }) => !name.endsWith('Options'));
    return [...values, ...types].filter((item) => !isExplained(item)).map(({ name }) => `${entry.name} ${name}`);
  });
}
