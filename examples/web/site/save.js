// Saves the whole result of one pane as a PNG.

import { call } from "./calls.js";
import { hideNotice, shorten, showError, showSuccess } from "./notice.js";
import { scaledSize } from "./view.js";

// The file takes up to 3 or 4 bytes for each, and a phone must hold it.
const MOST_MEGAPIXELS = 100;
// File systems take 255 bytes, and a browser would cut off the end, which names the method and the scale.
const MOST_STEM_LETTERS = 56;

let fileCount = 0;

function megapixels(size, scale) {
  const [width, height] = scaledSize(size, scale);
  return (width * height) / 1e6;
}

function largestScale(size) {
  let hundredths = Math.ceil(100 * Math.sqrt(MOST_MEGAPIXELS / megapixels(size, 1)));
  while (megapixels(size, hundredths / 100) > MOST_MEGAPIXELS) hundredths -= 1;
  return hundredths / 100;
}

function download(blob, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(blob);
  link.download = name;
  link.click();
  // No event tells when the browser has read it.
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** A button that starts a file, shows its progress, and cancels it. */
export class SaveButton {
  #button;
  #label;
  #view;
  /** The picture and the method that a click would save, or nothing while another picture opens. */
  #content;
  /** The number of the file that is being made. */
  #file;

  constructor(button, view) {
    this.#button = button;
    this.#label = button.textContent;
    this.#view = view;
    button.onclick = () => (this.#file ? this.#end() : this.#save());
  }

  update(content) {
    this.#content = content;
    this.#button.disabled = !content && !this.#file;
  }

  async #save() {
    // The name and the pixels both come from these, whatever the visitor changes meanwhile.
    const { picture, method } = this.#content;
    const { scale, size } = this.#view;
    if (megapixels(picture.size, scale) > MOST_MEGAPIXELS) return this.#offerLargestScale();
    const stem = [...picture.name.replace(/\.\w+$/, "")].slice(0, MOST_STEM_LETTERS).join("");
    const name = `${stem}-${method}-${scale}x.png`;

    hideNotice();
    const file = ++fileCount;
    this.#file = file;
    try {
      let progress = { done: 0 };
      const started = call("startFile", file, method, size);
      while (this.#file === file && !progress.blob) {
        this.#button.textContent = `Cancel (${Math.floor(100 * progress.done)}%)`;
        await started;
        progress = await call("continueFile", file);
      }
      if (this.#file !== file) return;
      download(progress.blob, name);
      showSuccess(`Saved ${shorten(name)}, with ${size.join("×")} pixels.`);
    } catch (error) {
      console.error(error);
      showError(
        `${shorten(name)} was not saved, probably for lack of memory. Reload the page, and try a smaller scale.`,
      );
    } finally {
      if (this.#file === file) this.#end();
      call("dropFile", file).catch(console.error);
    }
  }

  #end() {
    this.#file = undefined;
    this.#button.textContent = this.#label;
    this.update(this.#content);
  }

  #offerLargestScale() {
    const { size } = this.#content.picture;
    const needed = Math.ceil(megapixels(size, this.#view.scale)).toLocaleString("en");
    const scale = largestScale(size);
    const accept = () => {
      this.#view.setScale(scale);
      this.#save();
    };
    const text = `The result is too large to save: it has ${needed} megapixels, and the limit here is ${MOST_MEGAPIXELS}.`;
    showError(text, { label: `Save at scale ${scale}`, accept });
  }
}
