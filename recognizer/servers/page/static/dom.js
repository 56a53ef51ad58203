// Small helpers for the document. What people wrote or said only ever becomes text nodes and attributes, never markup.
export const $ = id => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// `needs` names what the state must allow for the button to work. See `enableButtons` in page.js.
export function button(text, ariaLabel, needs, onclick) {
  const made = element("button", { type: "button", ariaLabel, onclick }, text);
  made.dataset.needs = needs;
  return made;
}

// What a sentence quotes, and what a prompt asks for, are the user's words. They may run from right to left.
const USERS_WORDS = /((?<=“)[^”]+(?=”)|(?<=(?:^|\s)')[^']+(?=')|(?<=^Say(?: fluently)?: ).+)/;

// Writing the same text again would make a screen reader repeat it.
export function setText(node, text) {
  if (node.textContent === text) return node;
  const parts = text.split(USERS_WORDS).map((part, n) => n % 2 ? element("bdi", {}, part) : part);
  node.replaceChildren(...parts.filter(Boolean));
  return node;
}

// Unlike `disabled`, this leaves the keyboard's focus where it is.
export function enable(control, enabled) {
  control.setAttribute("aria-disabled", String(!enabled));
}

export function showDialog(dialog, shown) {
  if (shown && !dialog.open) dialog.showModal();
  if (!shown && dialog.open) dialog.close();
}

// Give `parent` a child for each item. A child whose key is unchanged stays, with its focus and its scroll position.
export function reconcile(parent, items, keyOf, create) {
  const old = new Map([...parent.children].map(child => [child.dataset.key, child]));
  const children = items.map(item => {
    const key = String(keyOf(item));
    const child = old.get(key) ?? create(item);
    old.delete(key);
    child.dataset.key = key;
    return child;
  });
  for (const child of [...parent.children]) if (!children.includes(child)) child.remove();
  children.forEach((child, n) => parent.children[n] === child || parent.insertBefore(child, parent.children[n] ?? null));
  return children;
}

// Returns a function to call after drawing. If the control that had the focus is gone, its section's heading gets it.
export function focusKeeper() {
  let control, section;
  document.addEventListener("focusin", ({ target }) => {
    if (target.closest("section")) [control, section] = [target, target.closest("section")];
  });
  const keep = () => {
    if (!control || control.checkVisibility() || document.querySelector("dialog[open]")) return;
    section.querySelector("h2").focus({ preventScroll: true });
  };
  document.addEventListener("close", keep, true);
  return keep;
}

// A button acts once for a double click or a held key, and never while it is disabled.
export function guardButtons() {
  const swallow = event => {
    event.preventDefault();
    event.stopPropagation();
  };
  document.addEventListener("click", event => {
    const control = event.target.closest("button");
    if (control && (event.detail > 1 || control.getAttribute("aria-disabled") === "true")) swallow(event);
  }, true);
  document.addEventListener("keydown", event => event.repeat && event.key === "Enter" && swallow(event), true);
}
