/** Cuts a line into the fields that blanks separate. */

const SPACE = 0x20;
const TAB = 0x09;

export function splitAtBlanks(line: string): string[] {
  const fields: string[] = [];
  let start = 0;
  for (let at = 0; at < line.length; at++) {
    const code = line.charCodeAt(at);
    if (code !== SPACE && code !== TAB) continue;
    if (at > start) fields.push(line.slice(start, at));
    start = at + 1;
  }
  if (start === 0 && line !== '') return [line];
  if (start < line.length) fields.push(line.slice(start));
  return fields;
}
