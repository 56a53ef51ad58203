// The "Review" section, and the dialog that shows what a lesson would do. `actions` has `play`, `correct` and `request`.
import { $, button, element, reconcile, setText, showDialog } from "./dom.js";

const KEYS = ["p", "r", "c", "d"]; // in the order of an utterance's buttons
const BAR_REM = 7.5;

$("entries").onkeydown = event => {
  if (event.ctrlKey || event.altKey || event.metaKey || event.repeat) return;
  const item = event.target.closest("li");
  const control = item?.querySelectorAll("button")[KEYS.indexOf(event.key.toLowerCase())];
  const neighbour = { ArrowDown: item?.nextElementSibling, ArrowUp: item?.previousElementSibling }[event.key];
  if (control || neighbour) event.preventDefault();
  if (neighbour) visit(neighbour);
  control?.click();
};

export function drawReview({ days, entries, summary }, actions) {
  $("no-journal").hidden = days.length > 0;
  $("journal").hidden = !days.length;
  setText($("review-summary"), summary);
  const most = Math.max(...days.map(([, accepted, refused]) => accepted + refused));
  $("trend").replaceChildren(...days.map(day => bar(day, most)));
  const items = reconcile($("entries"), entries, entry => entry.id, entry => entryItem(entry, actions));
  entries.forEach(({ detail, said }, n) => {
    setText(items[n].firstChild.children[1], detail);
    setText(items[n].firstChild.children[2], said && `Labelled as “${said}”`);
  });
}

export function drawPreview(preview) {
  const isNew = preview && !$("preview").open;
  const findings = preview?.findings ?? [];
  reconcile($("findings"), findings, ({ text }) => text, ({ text, warning }) =>
    setText(element("li", { className: warning ? "warning" : "" }), text));
  showDialog($("preview"), Boolean(preview));
  if (isNew) $(findings.some(({ warning }) => warning) ? "discard-lesson" : "keep-lesson").focus();
}

// What was undone also counts as accepted.
function bar([day, accepted, refused, undone], most) {
  const title = `${day}: ${accepted} accepted, ${refused} refused, ${undone} undone`;
  const parts = Object.entries({ accepted: accepted - undone, undone, refused }).map(([className, count]) => {
    const part = element("i", { className });
    part.style.height = `${BAR_REM * count / most}rem`;
    return part;
  });
  return element("li", { title, ariaLabel: title }, element("small", { ariaHidden: "true" }, day.slice(8)), ...parts);
}

function entryItem({ id, text }, actions) {
  const name = text || "(no word)";
  const sound = `/journal/${id}/sound`;
  const decide = (type, fields) => {
    actions.request(type, { entry: id, ...fields });
    if (item.nextElementSibling) visit(item.nextElementSibling);
    else $("learn").focus();
  };
  const label = said => decide("label", { text: said });
  const item = element("li", {},
    element("p", {}, element("b", { dir: "auto" }, name), element("small"), element("small")),
    button("Play", `Play ${name}`, "connection", () => actions.play(sound)),
    button("Right", `Right: ${name}`, text ? "idle" : "never", () => label(text)),
    button("Correct", `Correct ${name}`, "idle", () => actions.correct(text, sound, label)),
    button("Dismiss", `Dismiss ${name}`, "idle", () => decide("dismiss")));
  return item;
}

function visit(item) {
  const play = item.querySelector("button");
  play.focus();
  play.click();
}
