// Turns dragging, pinching, the wheel and keys on a canvas into changes of the view.

// These two are in CSS pixels.
const ARROW_STEP = 48;
const WHEEL_LINE = 16;
const KEY_FACTOR = Math.SQRT2;

export function listenForGestures(canvas, view) {
  // From the middle of the canvas, in the screen's pixels.
  function position(event) {
    const { left, top, width, height } = canvas.getBoundingClientRect();
    return [event.clientX - left - width / 2, event.clientY - top - height / 2].map((it) => it * devicePixelRatio);
  }

  const pointers = new Map();
  // The middle of the fingers, and the distance between them, which is zero for one.
  function grip() {
    const [first, second = first] = pointers.values();
    const middle = first.map((it, axis) => (it + second[axis]) / 2);
    return { middle, spread: Math.hypot(first[0] - second[0], first[1] - second[1]) };
  }

  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, position(event));
  };
  canvas.onpointermove = (event) => {
    if (!pointers.has(event.pointerId)) return;
    const before = grip();
    pointers.set(event.pointerId, position(event));
    const after = grip();
    if (before.spread > 0 && after.spread > 0) view.zoomBy(after.spread / before.spread, before.middle);
    view.moveBy(before.middle.map((it, axis) => it - after.middle[axis]));
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => pointers.delete(event.pointerId);

  function onWheel(event) {
    event.preventDefault();
    const unit = [1, WHEEL_LINE, canvas.clientHeight][event.deltaMode];
    const [x, y] = [event.deltaX * unit, event.deltaY * unit];
    // A pinch on a touchpad comes as many small steps with Ctrl. A notch of a mouse's wheel is one large step.
    if (event.ctrlKey || event.metaKey) {
      const factor = Math.min(Math.exp(Math.abs(y) / 100), KEY_FACTOR);
      view.zoomBy(y < 0 ? factor : 1 / factor, position(event));
    } else {
      view.moveBy([x * devicePixelRatio, y * devicePixelRatio]);
    }
  }
  canvas.addEventListener("wheel", onWheel, { passive: false });

  canvas.onkeydown = (event) => {
    const arrow = ARROW_STEP * devicePixelRatio;
    const action = {
      ArrowLeft: () => view.moveBy([-arrow, 0]),
      ArrowRight: () => view.moveBy([arrow, 0]),
      ArrowUp: () => view.moveBy([0, -arrow]),
      ArrowDown: () => view.moveBy([0, arrow]),
      PageUp: () => view.moveBy([0, -canvas.height]),
      PageDown: () => view.moveBy([0, canvas.height]),
      Home: () => view.moveBy([-Infinity, -Infinity]),
      End: () => view.moveBy([Infinity, Infinity]),
      "+": () => view.zoomBy(KEY_FACTOR),
      "=": () => view.zoomBy(KEY_FACTOR),
      "-": () => view.zoomBy(1 / KEY_FACTOR),
    }[event.key];
    // With these held, a key is the browser's.
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  };
}
