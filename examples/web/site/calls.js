// The page's side of the worker.

const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
// The worker answers in order.
const waiting = [];
let failure;

worker.onmessage = ({ data }) => {
  const { resolve, reject } = waiting.shift();
  if (data.error) reject(new Error(data.error));
  else resolve(data.result);
};

// It has failed to load, or the module has crashed.
worker.onerror = (event) => {
  event.preventDefault();
  worker.terminate();
  failure = new Error(event.message ?? "the worker did not load");
  for (const { reject } of waiting.splice(0)) reject(failure);
};

/** Calls the function of this name in `worker.js`. */
export function call(name, ...args) {
  return new Promise((resolve, reject) => {
    if (failure) return reject(failure);
    waiting.push({ resolve, reject });
    worker.postMessage({ name, args });
  });
}
