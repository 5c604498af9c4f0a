/**
 * An HTTP server that solves linear systems, and stays responsive meanwhile. The factors of its matrix stay in the
 * worker, a client that hangs up cancels its work, and a full queue is a 503. It acts as its own client, and ends.
 */

import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import * as cma from 'cmssl/async';

const ORDER = 200;

// The second difference, with fixed ends.
const indices = [...Array(ORDER).keys()];
const factors = await cma.lu(indices.map((i) => indices.map((j) => (i === j ? 2 : Math.abs(i - j) === 1 ? -1 : 0))));

async function answer(request: IncomingMessage, signal: AbortSignal): Promise<unknown> {
  if (request.url === '/solve') {
    await using x = await factors.solve((await json(request)) as number[], { signal });
    return await x.toArray();
  }
  if (request.url === '/slow') {
    await using a = await cma.random([3000, 3000], { seed: 1, signal });
    const { values } = await cma.eig(a, { signal });
    return await values.toArray();
  }
  return 'alive';
}

const STATUSES: Partial<Record<cma.ErrorCode, number>> = { SHAPE: 400, DTYPE: 400, ARGUMENT: 400, QUEUE_FULL: 503 };

const server = createServer((request, response) => {
  const hangUp = new AbortController();
  response.on('close', () => hangUp.abort());
  answer(request, hangUp.signal).then(
    (result) => response.end(JSON.stringify(result)),
    (error: cma.CmsslError) => response.writeHead(STATUSES[error.code] ?? 500).end(JSON.stringify(error.message)),
  );
});
await once(server.listen(0, '127.0.0.1'), 'listening');

async function ask(path: string, body?: unknown, signal?: AbortSignal): Promise<{ status: number; result: unknown }> {
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`;
  const response = await fetch(url, { method: 'POST', body: JSON.stringify(body), signal });
  return { status: response.status, result: await response.json() };
}

/** A uniform load bends the string into a parabola. */
async function checkSolve(): Promise<void> {
  const x = (await ask('/solve', Array(ORDER).fill(2))).result as number[];
  const error = Math.max(...indices.map((i) => Math.abs(x[i] / ((i + 1) * (ORDER - i)) - 1)));
  assert(error < 1e-10);
  console.log(`A solve with the resident factors is right to ${error.toExponential(0)}.`);
}

await checkSolve();
const bad = await ask('/solve', [1, 2, 3]);
assert.equal(bad.status, 400);
console.log(`A bad request gets ${bad.status}: ${bad.result}.`);

cma.configureQueue({ limit: 1 });
const impatience = new AbortController();
const slow = ask('/slow', undefined, impatience.signal);
await once(server, 'request');
assert.equal((await ask('/health')).result, 'alive');
assert.equal((await ask('/solve', [])).status, 503);
impatience.abort();
await assert.rejects(slow, { name: 'AbortError' });
console.log('During a slow request the server answered one more, and refused another. Then its client hung up.');

cma.configureQueue({ limit: 1024 });
await checkSolve();
server.close();
server.closeAllConnections();
