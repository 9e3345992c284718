// The page's side of the worker.

const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
// The worker answers in order.
const waiting = [];

worker.onmessage = ({ data }) => {
  const { resolve, reject } = waiting.shift();
  if (data.error) reject(new Error(data.error));
  else resolve(data.result);
};

const failed = new Promise((_, reject) => {
  worker.onerror = (event) => reject(new Error(event.message ?? "the worker did not load"));
});

/** Calls the function of this name in `worker.js`. */
export function call(name, ...args) {
  return new Promise((resolve, reject) => {
    waiting.push({ resolve, reject });
    worker.postMessage({ name, args });
  });
}

/** Loads the module and opens WebGPU, if the browser has it. */
export function start() {
  const takesSoftwareGpu = new URLSearchParams(location.search).has("software-gpu");
  return Promise.race([call("start", takesSoftwareGpu), failed]);
}
