// Which part of the picture both panes show, and at what scale. Lengths are in the result's pixels, which are the screen's.

export const LEAST_SCALE = 0.001;
export const MOST_SCALE = 1000;

export function clamp(value, least, most) {
  return Math.min(Math.max(value, least), most);
}

export function scaledSize(size, scale) {
  return size.map((side) => Math.max(1, Math.round(side * scale)));
}

export class View {
  sourceSize = [1, 1];
  paneSize = [1, 1];
  scale = 4;
  // Small steps of a pinch add up here, where `scale` would round each away.
  #unroundedScale = 4;
  // The point in the middle of the panes, as shares of the picture's width and height.
  #centre = [0.5, 0.5];
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  /** The size of the whole result. */
  get size() {
    return scaledSize(this.sourceSize, this.scale);
  }

  /** The pixel of the result in a pane's top left corner. It may lie outside the picture. */
  get origin() {
    return this.size.map((side, axis) => Math.round(this.#centre[axis] * side - this.paneSize[axis] / 2));
  }

  showPicture(sourceSize) {
    this.sourceSize = sourceSize;
    this.#centre = [0.5, 0.5];
    this.#onChange();
  }

  /** Stops where the picture's edge meets the pane's. If a change of scale left it beyond that, it only moves back. */
  moveBy(step) {
    this.#centre = this.size.map((side, axis) => {
      const centre = this.#centre[axis];
      const margin = Math.min(this.paneSize[axis] / 2 / side, 0.5);
      return clamp(centre + step[axis] / side, Math.min(centre, margin), Math.max(centre, 1 - margin));
    });
    this.#onChange();
  }

  setScale(scale) {
    this.scale = scale;
    this.#unroundedScale = scale;
    this.#onChange();
  }

  /** The point at `anchor`, measured from the middle of a pane, stays where it is. */
  zoomBy(factor, anchor = [0, 0]) {
    const before = this.size;
    this.#unroundedScale = clamp(this.#unroundedScale * factor, LEAST_SCALE, MOST_SCALE);
    this.scale = Number(this.#unroundedScale.toPrecision(3));
    this.#centre = this.size.map((side, axis) => {
      return clamp(this.#centre[axis] + anchor[axis] / before[axis] - anchor[axis] / side, 0, 1);
    });
    this.#onChange();
  }

  /** Shows the whole picture. */
  fit() {
    this.#centre = [0.5, 0.5];
    const exact = Math.min(...this.sourceSize.map((side, axis) => this.paneSize[axis] / side));
    this.setScale(clamp(Math.floor(exact * 1000) / 1000, LEAST_SCALE, MOST_SCALE));
  }
}
