// The box that tells the visitor of a success or an error.

// The end of a saved file's name has its method and scale.
const KEPT_LETTERS = { first: 14, last: 21 };
const SUCCESS_MILLISECONDS = 8000;
const [notice, offerButton, dismiss] = ["notice", "offer", "dismiss"].map((id) => document.getElementById(id));
let timer;

function show(kind, text, offer) {
  clearTimeout(timer);
  notice.className = kind;
  notice.hidden = false;
  notice.querySelector("p").textContent = text;
  offerButton.hidden = !offer;
  offerButton.textContent = offer?.label;
  offerButton.onclick = offer?.accept;
  dismiss.hidden = false;
}

export function showSuccess(text) {
  show("success", text);
  timer = setTimeout(hideNotice, SUCCESS_MILLISECONDS);
}

/** An offer has a `label` for its button, and a function `accept`. */
export function showError(text, offer) {
  show("error", text, offer);
}

export function hideNotice() {
  notice.hidden = true;
}

/** A file's name without its middle, if it would crowd a phone's screen. */
export function shorten(name) {
  const letters = [...name];
  const { first, last } = KEPT_LETTERS;
  if (letters.length <= first + 1 + last) return name;
  return [...letters.slice(0, first), "…", ...letters.slice(-last)].join("");
}

dismiss.onclick = hideNotice;
