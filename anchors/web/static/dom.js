// Small helpers for the screens. Text is always set as text, never parsed as HTML.

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Replace a node's children. If one had the focus, the new one of its `name` gets it. */
export function keepingFocus(node, children) {
  const name = node.contains(document.activeElement) && document.activeElement.name;
  node.replaceChildren(...children);
  [...node.querySelectorAll("[name]")].find((control) => control.name === name)?.focus();
}

export function paragraphs(text) {
  return text.split(/\n\s*\n/).filter(Boolean).map((part) => element("p", {}, part));
}

/** Show a template as the screen, and return a function that finds things in it. */
export function show(templateId) {
  const screen = document.getElementById("screen");
  screen.replaceChildren(document.getElementById(templateId).content.cloneNode(true));
  screen.className = templateId;
  window.scrollTo(0, 0);
  screen.querySelector("h1").focus({ preventScroll: true });
  return (selector) => screen.querySelector(selector);
}

export function say(text, isProblem = false) {
  const status = document.querySelector(".status");
  if (status.textContent !== text) status.textContent = text;
  status.classList.toggle("problem", isProblem);
}

/** Browser storage that does nothing where it is blocked: it only adds convenience. */
export function memory(storageName, key) {
  const attempt = (action) => {
    try {
      return action(window[storageName]);
    } catch {
      return null;
    }
  };
  return {
    read: () => attempt((storage) => JSON.parse(storage.getItem(key))),
    write: (value) => attempt((storage) => storage.setItem(key, JSON.stringify(value))),
    clear: () => attempt((storage) => storage.removeItem(key)),
  };
}

/** Mark the control that was last clicked, so that it does not capture Space and Enter. */
export function markClicks(event) {
  const control = event.target.closest("button, summary, .check");
  const focusable = control?.querySelector("input") ?? control;
  focusable?.classList.add("clicked");
  focusable?.addEventListener("blur", () => focusable.classList.remove("clicked"), { once: true });
}
