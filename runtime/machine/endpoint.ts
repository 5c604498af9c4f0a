/** Lets `comlink`, which expects the browser's events, talk over a Node worker or port. */

import type { MessagePort, Worker } from 'node:worker_threads';
import type { Endpoint } from 'comlink';

export function endpointOf(port: Worker | MessagePort): Endpoint {
  const handlers = new Map<unknown, (data: unknown) => void>();
  return {
    postMessage: (message, transfers) => port.postMessage(message, transfers as ArrayBuffer[]),
    addEventListener(_, listener) {
      const handler = (data: unknown): void => (listener as EventListener)({ data } as MessageEvent);
      handlers.set(listener, handler);
      port.on('message', handler);
    },
    removeEventListener(_, listener) {
      port.off('message', handlers.get(listener) ?? (() => {}));
      handlers.delete(listener);
    },
  };
}
