// A finger on a slider. Browsers move the thumb as it lands, so that a scroll which starts there
// sets a value. Here it takes a tap or a sideways drag, and a tap on the thumb gives its own value.

const SLOP_PX = 8;
const THUMB_PX = 24;
const AFTERMATH_MS = 400; // A tap is followed by a mouse's events.

let touch = null;
let releasing = null;

function begin(event) {
  const input = event.target;
  release();
  if (event.pointerType === "mouse" || !input.matches("input[type=range]:enabled")) return;
  const { left, width } = input.getBoundingClientRect();
  const perPx = (input.max - input.min) / (width - THUMB_PX);
  const under = Number(input.min) + (event.clientX - left - THUMB_PX / 2) * perPx;
  const value = input.valueAsNumber;
  const start = Math.abs(under - value) <= THUMB_PX * perPx * 0.75 ? value : under;
  touch = { input, value, start, perPx, down: event, isDragging: false };
}

const isOwn = (event) => touch?.down?.pointerId === event.pointerId;

function set(value, ...types) {
  const { input } = touch;
  input.value = value;
  touch.value = input.value;
  for (const type of types) input.dispatchEvent(new Event(type, { bubbles: true }));
}

function move(event) {
  if (!isOwn(event)) return;
  const [x, y] = [event.clientX - touch.down.clientX, event.clientY - touch.down.clientY];
  if (touch.isDragging || Math.abs(x) > Math.max(Math.abs(y), SLOP_PX)) {
    touch.isDragging = true;
    set(touch.start + x * touch.perPx, "input");
  } else if (Math.abs(y) > SLOP_PX) {
    touch.down = null;
  }
}

function end(event) {
  if (!isOwn(event)) return;
  if (touch.isDragging) set(touch.value, "change");
  else if (event.type === "pointerup") set(touch.start, "input", "change");
  touch.down = null;
}

/** Undo and hide whatever the browser itself does to the slider meanwhile. */
function overrule(event) {
  if (!event.isTrusted || event.target !== touch?.input) return;
  touch.input.value = touch.value;
  event.stopImmediatePropagation();
}

function release() {
  clearTimeout(releasing);
  touch = null;
}

const releaseSoon = () => (releasing = setTimeout(release, AFTERMATH_MS));
const handlers = {
  pointerdown: begin,
  pointermove: move,
  pointerup: end,
  pointercancel: end,
  input: overrule,
  change: overrule,
  click: overrule,
  touchend: releaseSoon,
  touchcancel: releaseSoon,
  keydown: release,
};
for (const [type, handle] of Object.entries(handlers)) document.addEventListener(type, handle, true);
