import { join } from 'node:path';
import * as cm from 'cmssl';
import { expect, test } from 'vitest';
import { complaint, files, json } from './support.ts';

function solution(place, ...args) {
  json(['solve', ...args, '-o', 'x.npy'], place);
  return [...cm.readMatrix(join(place.cwd, 'x.npy')).toTypedArray()];
}

test('the files of pandas and R need no option, and nor does a right-hand side that starts with 0', () => {
  const place = files({ 'a.csv': ',0,1\n0,2.0,0.0\n1,0.0,4.0\n', 'b.csv': '"","x"\n"1",1\n"2",2\n', z: '0\n0.5\n' });
  expect(solution(place, 'a.csv', 'b.csv')).toEqual([0.5, 0.5]);
  expect(solution(place, 'a.csv', 'z')).toEqual([0, 0.125]);
});

test('advice names the flag for the file at fault, and the flag works', () => {
  const place = files({ 'a.csv': '0,1\n2.0,0.0\n0.0,4.0\n', 'b.csv': 'u;1\nv;2\n', 'gap.csv': '1,,3\n' });
  expect(complaint(1, ['eig', 'a.csv'], place)).toContain('give --skip-rows 1 for a heading, or --skip-rows 0');
  expect(complaint(1, ['solve', 'a.csv', 'b.csv', '--skip-rows', '1'], place)).toContain('--b-skip-columns 1');
  expect(solution(place, 'a.csv', 'b.csv', '--skip-rows', '1', '--b-skip-columns', '1')).toEqual([0.5, 0.5]);
  expect(complaint(1, ['eig', 'a.csv', '--skip-rows', '1', '--max-bytes', '8'], place)).toContain('(--max-bytes)');
  const sides = ['solve', 'a.csv', '--skip-rows', '1'];
  expect(complaint(1, [...sides, '--tolerance', '-1'], place)).toContain('--tolerance cannot be');
  expect(complaint(1, ['eig', 'gap.csv'], place)).not.toContain('nan');
});
