// The lines under "Try it", and the dialog that corrects one. `actions` has `play`, `correct` and `teach`.
import { $, button, element, reconcile, setText } from "./dom.js";

// How long the list stays still after it was last touched, so that a button is not scrolled away as it is aimed at.
const HOLD_MS = 3000;
let heldUntil = 0;
let scrollTimer;

for (const type of ["pointermove", "pointerdown", "wheel", "keydown", "focusin"]) {
  $("log").addEventListener(type, () => heldUntil = performance.now() + HOLD_MS, { passive: true });
}

export function drawLines(state, actions) {
  const newest = $("heard").lastElementChild;
  const items = reconcile($("heard"), state.lines, line => line.id, () => element("li", {},
    element("p", {}, element("b", { dir: "auto" }), element("small"), element("small"))));
  state.lines.forEach((line, n) => {
    const item = items[n];
    const [text, detail, lesson] = item.firstChild.children;
    item.className = line.kind;
    setText(text, line.text || "(no word)");
    setText(detail, line.detail);
    setText(lesson, line.lesson);
    if (!line.has_audio) return;
    if (item.children.length === 1) item.append(button("Play", "", "connection"), button("Correct", "", "idle"));
    const [, play, correct] = item.children;
    Object.assign(play, { ariaLabel: `Play ${text.textContent}`, onclick: () => actions.play(soundOf(line)) });
    correct.ariaLabel = `Correct ${text.textContent}`;
    correct.onclick = () => actions.correct(line.text, soundOf(line), said => actions.teach(line, said));
  });
  if ($("heard").lastElementChild !== newest) scrollToEnd();
}

// Ask what was really said where cwr `heard` some text, and pass the answer to `teach`.
export function askCorrection(heard, words, play, teach) {
  const answer = text => {
    $("correction").close();
    teach(text);
  };
  setText($("correction-heard"), heard ? `cwr heard “${heard}”.` : "cwr made out no word.");
  $("phrase").value = heard;
  $("choices").replaceChildren(...words.map(word => button(word, word, "idle", () => answer(word))));
  $("correction-play").onclick = play;
  $("correction-cancel").onclick = () => $("correction").close();
  $("teach").onsubmit = event => {
    event.preventDefault();
    answer($("phrase").value);
  };
  $("correction").showModal();
  $("phrase").select();
}

function soundOf(line) {
  // A line may have grown since it was last played, and a media element keeps what it has fetched.
  return `/lines/${line.id}/sound?at=${Date.now()}`;
}

function scrollToEnd() {
  clearTimeout(scrollTimer);
  const wait = heldUntil - performance.now();
  if (wait > 0) scrollTimer = setTimeout(scrollToEnd, wait);
  else $("log").scrollTop = $("log").scrollHeight;
}
