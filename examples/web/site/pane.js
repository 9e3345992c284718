// A canvas that shows the view by one method. It keeps the tiles that are in sight or near, and knows which it lacks.

// One of these takes `neural` up to half a second on a CPU, and nothing else can start meanwhile.
const TILE_SIDE = 256;
const KEPT_MARGIN = 2 * TILE_SIDE;

export class Pane {
  #canvas;
  #view;
  /** The picture, the method and the size that the tiles are of. */
  #content;
  // Bitmaps, by their rectangles as text.
  #tiles = new Map();
  #willDraw = false;

  constructor(canvas, view) {
    this.#canvas = canvas;
    this.#view = view;
  }

  /** Shows the view as it is now, with the picture's preview where tiles are missing. */
  update(picture, method) {
    const size = this.#view.size;
    const old = this.#content;
    const isSame = old?.picture === picture && old.method === method && String(old.size) === String(size);
    if (!isSame) this.#content = { picture, method, size };

    const kept = new Set(isSame ? this.#rectangles(KEPT_MARGIN).map(String) : []);
    for (const [key, bitmap] of this.#tiles) {
      if (kept.has(key)) continue;
      bitmap.close();
      this.#tiles.delete(key);
    }
    this.#requestDraw();
  }

  /** The missing tile that is nearest to the middle, if there is one. */
  nextTile() {
    const { origin, paneSize } = this.#view;
    const distance = (rectangle) => {
      const offsets = [0, 1].map((axis) => rectangle[axis] + TILE_SIDE / 2 - origin[axis] - paneSize[axis] / 2);
      return Math.hypot(...offsets);
    };
    const missing = this.#rectangles(0).filter((rectangle) => !this.#tiles.has(String(rectangle)));
    const [rectangle] = missing.sort((a, b) => distance(a) - distance(b));
    return rectangle && { content: this.#content, rectangle };
  }

  /** Takes the pixels of what `nextTile` gave, unless the pane has gone on to other content. */
  addTile({ content, rectangle }, bitmap) {
    if (content !== this.#content) return bitmap.close();
    this.#tiles.set(String(rectangle), bitmap);
    this.#requestDraw();
  }

  // The tiles within this margin of the pane, each as left, top, width and height in the result.
  #rectangles(margin) {
    const { origin, paneSize, size } = this.#view;
    const [columns, rows] = size.map((side, axis) => {
      const first = Math.max(0, Math.floor((origin[axis] - margin) / TILE_SIDE) * TILE_SIDE);
      const end = Math.min(side, origin[axis] + paneSize[axis] + margin);
      const spans = [];
      for (let start = first; start < end; start += TILE_SIDE) spans.push([start, Math.min(TILE_SIDE, side - start)]);
      return spans;
    });
    return rows.flatMap(([top, height]) => columns.map(([left, width]) => [left, top, width, height]));
  }

  #requestDraw() {
    this.#canvas.parentElement.ariaBusy = true;
    if (this.#willDraw) return;
    this.#willDraw = true;
    requestAnimationFrame(() => {
      this.#willDraw = false;
      this.#draw();
      this.#canvas.parentElement.ariaBusy = Boolean(this.nextTile());
    });
  }

  #draw() {
    const { origin, paneSize, size } = this.#view;
    const canvas = this.#canvas;
    if (String([canvas.width, canvas.height]) !== String(paneSize)) [canvas.width, canvas.height] = paneSize;
    // One pixel of the screen for each, or the browser would resample them again.
    [canvas.style.width, canvas.style.height] = paneSize.map((side) => `${side / devicePixelRatio}px`);

    const context = canvas.getContext("2d");
    context.clearRect(0, 0, ...paneSize);
    const { preview } = this.#content.picture;
    const previewScale = [preview.width / size[0], preview.height / size[1]];
    for (const rectangle of this.#rectangles(0)) {
      const [left, top, width, height] = rectangle;
      const place = [left - origin[0], top - origin[1], width, height];
      const bitmap = this.#tiles.get(String(rectangle));
      if (bitmap) context.drawImage(bitmap, ...place);
      else context.drawImage(preview, ...rectangle.map((it, index) => it * previewScale[index % 2]), ...place);
    }
  }
}
