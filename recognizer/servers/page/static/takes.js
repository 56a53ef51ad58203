// The "Takes" section: advice, and each word with its takes. `actions` has `record`, `remove` and `play`.
import { get } from "./connection.js";
import { $, button, element, reconcile, setText } from "./dom.js";

export function drawTakes(state, actions) {
  const odd = new Map(state.odd);
  setText($("summary"), state.summary || "Nothing is recorded yet.");
  reconcile($("advice"), state.advice, advice => advice.text, advice => adviceItem(advice, actions));
  const groups = reconcile($("takes"), state.words, ({ word }) => word, ({ word }) => wordGroup(word, actions));
  state.words.forEach(({ word, takes }, n) => {
    const group = groups[n];
    const oddCount = takes.filter(take => odd.has(take.id)).length;
    setText(group.querySelector(".count"), `: ${takes.length} take${takes.length === 1 ? "" : "s"}`);
    setText(group.querySelector("summary .warning"), oddCount ? `, ${oddCount} odd` : "");
    // The cards are made only once they are shown, since each fetches a spectrogram.
    group.ontoggle = () => group.open && drawCards(group.querySelector("ul"), word, takes, odd, actions);
    group.ontoggle();
  });
}

function adviceItem({ text, record, warning }, actions) {
  const item = element("li", { className: "row" }, setText(element("span", { className: warning ? "warning" : "" }), text));
  const label = record.length > 2 ? "Record more of them" : `Record more of “${record.join("” and “")}”`;
  if (record.length) item.append(setText(button("", label, "idle", () => actions.record({ words: record })), label));
  return item;
}

function wordGroup(word, actions) {
  const summary = element("summary", {},
    element("bdi", {}, element("b", {}, word || "sounds to ignore")),
    element("span", { className: "count" }),
    element("span", { className: "warning" }));
  const group = element("details", {}, summary, element("ul"));
  if (word) group.append(button("Remove the word", `Remove the word ${word}`, "idle", () => actions.remove({ word })));
  return group;
}

function drawCards(list, word, takes, odd, actions) {
  const cards = takes.map((take, n) => ({ ...take, word, odd: odd.get(take.id), name: `take ${n + 1} of ${word || "sounds to ignore"}` }));
  reconcile(list, cards, JSON.stringify, take => card(take, actions));
}

function card({ id, text, note, word, odd, name }, actions) {
  const canvas = element("canvas", { role: "img", ariaLabel: `Spectrogram of ${name}` });
  const caption = element("p", { className: odd ? "warning" : "faint" });
  setText(caption, odd ? `Odd: ${odd}` : text === word ? note : `In “${text}”, ${note}`);
  get(`/takes/${id}/picture`).then(frames => drawSpectrogram(canvas, frames), error => setText(caption, error.message));
  return element("li", {}, canvas, caption,
    element("p", { className: "row" },
      button("Play", `Play ${name}`, "connection", () => actions.play(`/takes/${id}/sound`)),
      button("Redo", `Redo ${name}`, "idle", () => actions.record({ take: id })),
      button("Remove", `Remove ${name}`, "idle", () => actions.remove({ take: id }))));
}

// `frames` holds the darkness, from 0 to 255, of each frame's channels, lowest first.
function drawSpectrogram(canvas, frames) {
  const width = canvas.width = frames.length;
  const height = canvas.height = frames[0].length;
  const image = new ImageData(width, height);
  frames.forEach((frame, x) => frame.forEach((darkness, y) => {
    image.data[4 * ((height - 1 - y) * width + x) + 3] = darkness;
  }));
  canvas.getContext("2d").putImageData(image, 0, 0);
}
