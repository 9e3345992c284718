// Decodes, resamples and encodes, so that the page's own thread never waits.

import init, { Device, methods, Picture, PngFile } from "./resample_web.js";

// Past this, some browsers leave a canvas blank without saying so.
const LONGEST_SIDE = 32767;
const LONGEST_PREVIEW_SIDE = 4096;

let device;
let picture;
// The files that are being saved, by the numbers that the page gave them.
const files = new Map();

function readPicture(bitmap) {
  return new Picture(bitmap.width, bitmap.height, (top, rows) => {
    const context = new OffscreenCanvas(bitmap.width, rows).getContext("2d", { willReadFrequently: true });
    context.drawImage(bitmap, 0, -top);
    return context.getImageData(0, 0, bitmap.width, rows).data;
  });
}

function makePreview(bitmap) {
  const scale = Math.min(1, LONGEST_PREVIEW_SIDE / Math.max(bitmap.width, bitmap.height));
  const [resizeWidth, resizeHeight] = [bitmap.width, bitmap.height].map((side) => Math.ceil(side * scale));
  return createImageBitmap(bitmap, { resizeWidth, resizeHeight });
}

const calls = {
  async start(takesSoftwareGpu) {
    await init();
    const opened = await Device.open().catch((error) => console.info("The CPU does the work:", error.message));
    // A software adapter takes about thirty times as long as the CPU backend.
    if (takesSoftwareGpu || !opened?.isSoftware) device = opened;
    return { methods: methods() };
  },

  // Gives the picture's size and a preview, or else the kind of fault. After a fault the old picture stays.
  async open(file) {
    const bitmap = await createImageBitmap(file).catch(() => null);
    if (!bitmap) return { fault: "unreadable" };
    try {
      if (Math.max(bitmap.width, bitmap.height) > LONGEST_SIDE) return { fault: "too long", limit: LONGEST_SIDE };
      const preview = await makePreview(bitmap);
      const opened = readPicture(bitmap);
      picture?.free();
      picture = opened;
      if (device) picture.upload(device);
      return { size: [bitmap.width, bitmap.height], preview, isOnGpu: picture.isOnGpu };
    } finally {
      bitmap.close();
    }
  },

  async tile(method, size, [left, top, width, height]) {
    const rgba = await picture.rgbaTile(method, size, [left, top, width, height]);
    const bitmap = await createImageBitmap(new ImageData(new Uint8ClampedArray(rgba.buffer), width));
    return { bitmap, isOnGpu: picture.isOnGpu };
  },

  startFile(number, method, size) {
    const parts = [];
    files.set(number, { png: new PngFile(picture, method, size, parts), parts, blobs: [] });
    return {};
  },

  // Gives the share that is done, and at last the file.
  async continueFile(number) {
    const { png, parts, blobs } = files.get(number);
    const done = await png.addTile();
    if (done === 1) {
      files.delete(number);
      png.finish();
    }
    // A browser may move a blob to the disk.
    if (parts.length > 0) blobs.push(new Blob(parts.splice(0)));
    return done === 1 ? { blob: new Blob(blobs, { type: "image/png" }) } : { done };
  },

  dropFile(number) {
    files.get(number)?.png.free();
    files.delete(number);
    return {};
  },
};

async function answer({ name, args }) {
  try {
    const result = await calls[name](...args);
    postMessage({ result }, { transfer: Object.values(result).filter((value) => value instanceof ImageBitmap) });
  } catch (error) {
    postMessage({ error: String(error) });
  }
}

// One call at a time, so that none frees what another is using.
let queue = Promise.resolve();
self.onmessage = ({ data }) => {
  queue = queue.then(() => answer(data));
};
