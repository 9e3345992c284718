import init, { Device, Picture, methods } from "./resample_web.js";

// Past this, some browsers leave a canvas blank without saying so.
const LONGEST_SIDE = 16384;
const [status, scale, file] = ["status", "scale", "file"].map((id) => document.getElementById(id));
const panes = [...document.querySelectorAll("section")].map((section) => {
  const [method, save, view, canvas] = ["select", "button", ".view", "canvas"].map((it) => section.querySelector(it));
  return { method, save, view, canvas };
});

await init();
let noDevice, source;
const device = await Device.open().catch((error) => void (noDevice = error));

// The result, and the words for what made it.
async function resize(method, factor) {
  try {
    if (!device) throw noDevice;
    return [await device.resize(source.picture, method, factor), "with WebGPU"];
  } catch (error) {
    return [source.picture.resizeOnCpu(method, factor), `on the CPU (${error.message})`];
  }
}

async function show() {
  const [factor, backends] = [scale.valueAsNumber, new Set()];
  if (Math.max(source.width, source.height) * factor > LONGEST_SIDE) {
    throw new Error(`a scale of ${factor} passes the ${LONGEST_SIDE} pixels that a canvas can show`);
  }
  for (const { method, canvas } of panes) {
    const [result, backend] = await resize(method.value, factor);
    const width = result.width;
    const pixels = new ImageData(new Uint8ClampedArray(result.intoRgba().buffer), width);
    [canvas.width, canvas.height] = [pixels.width, pixels.height];
    // One pixel of the screen for each, or the browser would resample it again.
    canvas.style.width = `${width / devicePixelRatio}px`;
    canvas.getContext("2d").putImageData(pixels, 0, 0);
    backends.add(backend);
  }
  const { width, height } = panes[0].canvas;
  return `${source.name}: ${source.width}×${source.height} to ${width}×${height}, ${[...backends].join(" and ")}.`;
}

async function load(blob, name) {
  const bitmap = await createImageBitmap(blob).catch(() => Promise.reject(new Error(`${name} is not a picture`)));
  const { width, height } = bitmap;
  const context = new OffscreenCanvas(width, height).getContext("2d");
  context.drawImage(bitmap, 0, 0);
  const picture = new Picture(new Uint8Array(context.getImageData(0, 0, width, height).data.buffer), width, height);
  source?.picture.free();
  source = { picture, width, height, name };
  return show();
}

// One at a time, since each uses the source.
let queue = Promise.resolve();
function enqueue(work) {
  queue = queue.then(async () => {
    status.textContent = "Working…";
    status.textContent = await work().catch((error) => `Nothing changed: ${error.message}.`);
  });
}

const open = (chosen) => chosen && enqueue(() => load(chosen, chosen.name));
file.onchange = () => open(file.files[0]);
scale.onchange = () => enqueue(show);
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  open(event.dataTransfer.files[0]);
};
for (const [index, { method, save, view, canvas }] of panes.entries()) {
  method.append(...methods().map((name) => new Option(name, name, false, name === method.dataset.first)));
  method.onchange = () => enqueue(show);
  view.onscroll = () => panes[1 - index].view.scrollTo(view.scrollLeft, view.scrollTop);
  save.onclick = () =>
    canvas.toBlob((blob) => {
      const download = `${source.name.replace(/\.\w+$/, "")}-${method.value}.png`;
      Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download }).click();
    });
}
enqueue(async () => load(await (await fetch("sample.png")).blob(), "sample.png"));
