// Joins the controls, the panes and the worker.

import { call } from "./calls.js";
import { listenForGestures } from "./gestures.js";
import { hideNotice, shorten, showError } from "./notice.js";
import { Pane } from "./pane.js";
import { SaveButton } from "./save.js";
import { LEAST_SCALE, MOST_SCALE, View } from "./view.js";

const { methods } = await call("start", new URLSearchParams(location.search).has("software-gpu"));

const [status, scaleField, fit] = ["status", "scale", "fit"].map((id) => document.getElementById(id));
const view = new View(update);
const sections = [...document.querySelectorAll("section")].map((section) => {
  const [select, button, canvas] = ["select", "button", "canvas"].map((name) => section.querySelector(name));
  select.append(...methods.map((name) => new Option(name, name, false, name === section.dataset.method)));
  select.onchange = update;
  select.disabled = false;
  listenForGestures(canvas, view);
  return { select, pane: new Pane(canvas, view), saveButton: new SaveButton(button, view) };
});

/** What the worker told of the picture that the panes show, and its name. */
let picture;
/** The names of the files that the worker has yet to open, in order. */
const opening = [];
let shownScale;
let isComputing = false;

function update() {
  if (view.scale !== shownScale) {
    shownScale = view.scale;
    scaleField.value = view.scale;
    hideNotice();
  }
  showStatus();
  if (!picture) return;
  for (const { select, pane, saveButton } of sections) {
    pane.update(picture, select.value);
    saveButton.update(opening.length === 0 ? { picture, method: select.value } : undefined);
  }
  if (!isComputing) computeTiles();
}

function showStatus() {
  let text = "Open a photo, or drop one here.";
  if (opening.length > 0) {
    text = `Opening ${shorten(opening.at(-1))}…`;
  } else if (picture) {
    const backend = picture.isOnGpu ? "with WebGPU" : "on the CPU";
    text = `${shorten(picture.name)}: ${picture.size.join("×")} to ${view.size.join("×")}, ${backend}.`;
  }
  // A screen reader would repeat it at every move.
  if (status.textContent !== text) status.textContent = text;
}

// The other pane comes first, since `neural` takes a hundred times as long.
function nextTile() {
  const wanted = sections.map(({ pane }) => ({ pane, tile: pane.nextTile() })).filter(({ tile }) => tile);
  return wanted.find(({ tile }) => tile.content.method !== "neural") ?? wanted[0];
}

// One tile at a time, so that a change of the view waits for one tile at most.
async function computeTiles() {
  isComputing = true;
  try {
    for (let next = nextTile(); next && opening.length === 0; next = nextTile()) {
      const { content, rectangle } = next.tile;
      const { bitmap, isOnGpu } = await call("tile", content.method, content.size, rectangle);
      next.pane.addTile(next.tile, bitmap);
      content.picture.isOnGpu = isOnGpu;
      showStatus();
    }
  } catch (error) {
    console.error(error);
    showError(
      "This view could not be computed, probably for lack of memory. Reload the page, and try a smaller photo.",
    );
  }
  isComputing = false;
}

function advice({ fault, limit }) {
  if (fault === "unreadable") return "is not a picture that this browser can read. Choose a JPEG, PNG or WebP file.";
  if (fault === "too long")
    return `is too large. Choose a photo of at most ${limit.toLocaleString("en")} pixels a side.`;
  return "does not fit into this browser's memory. Reload the page, and choose a smaller photo.";
}

export async function open(file) {
  hideNotice();
  opening.push(file.name);
  update();
  const opened = await call("open", file).catch((error) => {
    console.error(error);
    return { fault: "memory" };
  });
  opening.shift();
  if (opened.fault) {
    update();
    showError(`${shorten(file.name)} ${advice(opened)}`);
    return;
  }
  picture?.preview.close();
  picture = { ...opened, name: file.name };
  scaleField.disabled = fit.disabled = false;
  view.showPicture(picture.size);
}

/** Opens the page's own picture, unless `isChosen()` says that the visitor has been quicker. */
export async function openSample(isChosen) {
  const response = await fetch("sample.png").catch(() => null);
  const blob = response?.ok && (await response.blob());
  if (blob && !isChosen()) await open(new File([blob], "sample.png"));
}

scaleField.onchange = () => {
  const scale = scaleField.valueAsNumber;
  hideNotice();
  if (scale >= LEAST_SCALE && scale <= MOST_SCALE) return view.setScale(scale);
  scaleField.value = view.scale;
  showError(`Type a scale from ${LEAST_SCALE} to ${MOST_SCALE}, such as 2 or 0.5. It stays at ${view.scale}.`);
};
fit.onclick = () => view.fit();

const box = document.querySelector(".view");
function measurePanes() {
  const { width, height } = box.getBoundingClientRect();
  view.paneSize = [width, height].map((side) => Math.max(1, Math.round(side * devicePixelRatio)));
  update();
}
new ResizeObserver(measurePanes).observe(box);
// A window that moves to another screen may change only its ratio of pixels.
window.onresize = measurePanes;
