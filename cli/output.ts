/** How the commands print. */

import colors from 'picocolors';

/** Three digits, in the unit that suits. */
export function showSeconds(seconds: number): string {
  const [unit, scale] = seconds >= 0.9995 ? ['s', 1] : seconds >= 0.9995e-3 ? ['ms', 1e3] : ['µs', 1e6];
  return `${showNumber(seconds * scale)} ${unit}`;
}

export function showNumber(value: number): string {
  return value >= 99.95 ? value.toFixed(0) : value.toPrecision(3);
}

/** Twelve digits at most, which leaves out those that rounding has touched. */
export function showPrecisely(value: number): string {
  return String(Number(value.toPrecision(12)));
}

/** Text from outside, with nothing in it that a terminal would obey. */
export function plain(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

export function printFields(fields: Readonly<Record<string, string | undefined>>): void {
  const width = Math.max(...Object.keys(fields).map((label) => label.length));
  for (const [label, value] of Object.entries(fields)) {
    if (value !== undefined) console.log(`${colors.dim(label.padEnd(width))}  ${plain(value)}`);
  }
}

export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, undefined, 2));
}

/** Shows what is going on, in one line of a terminal that the next call replaces. Elsewhere it shows nothing. */
export function showProgress(text: string): void {
  if (!process.stderr.isTTY) return;
  process.stderr.cursorTo(0);
  process.stderr.clearLine(0);
  process.stderr.write(colors.dim(text.slice(0, (process.stderr.columns || 80) - 1)));
}

const BAR_CELLS = 30;

/** A listener for `onProgress` that draws a bar, with the time that is likely left. */
export function progressBar(label: string): (fraction: number) => void {
  const start = performance.now();
  return (fraction) => {
    const bar = '█'.repeat(Math.round(fraction * BAR_CELLS)).padEnd(BAR_CELLS, '░');
    const left = (((performance.now() - start) / 1000) * (1 - fraction)) / fraction;
    const forecast = fraction > 0.05 && left >= 1 ? `, about ${Math.round(left)} s left` : '';
    showProgress(fraction < 1 ? `${label} ${bar} ${Math.floor(100 * fraction)}%${forecast}` : '');
  };
}

export function complain(message: string): void {
  showProgress('');
  console.error(`cmssl: ${plain(message.trim().replaceAll('\n', ' '))}`);
}
