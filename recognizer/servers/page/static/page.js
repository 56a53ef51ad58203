// What people wrote or said only ever becomes text nodes and attributes, never markup.
import { openSession } from "./microphone.js";

const $ = id => document.getElementById(id);
const HEARD_LINES = 8;
let session = null;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const tell = text => $("news").textContent = text;
const button = (text, ariaLabel, action) => element("button", { type: "button", ariaLabel, onclick: guarded(action) }, text);

function guarded(action) {
  return async event => {
    event?.preventDefault();
    try {
      await action();
    } catch (error) {
      tell(error instanceof TypeError ? "cwr does not answer. Start `cwr ui` again." : error.message);
    }
  };
}

async function call(path, body) {
  const response = await fetch(path, body && { method: "POST", body: JSON.stringify(body), referrerPolicy: "same-origin" });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

// The profile

async function refresh() {
  const state = await call("/state");
  const open = new Set([...document.querySelectorAll("details[open]")].map(details => details.dataset.text));
  $("profile").textContent = state.profile;
  $("lack").hidden = !state.lacking;
  $("outlook").textContent = state.lacking;
  $("sensitivity").defaultValue = state.sensitivity;
  $("confusable").replaceChildren(...state.confusable.map(([a, b]) =>
    element("li", {}, `“${a}” and “${b}” are easily confused. Add takes, or choose another word.`)));
  $("takes").replaceChildren(...state.takes.map(([text, takes]) => group(text, takes, state.words, open.has(text))));
  if (!state.takes.length) $("takes").append(element("p", {}, "Nothing is recorded yet."));
  if (!$("choices").contains(document.activeElement)) {
    $("choices").replaceChildren(...state.words.map(word => button(word, word, () => session.ask({ teach: `"${word}"` }))));
  }
}

function group(text, takes, words, open) {
  const name = text || "sounds to ignore", odd = takes.filter(take => take.odd).length;
  const summary = element("summary", {}, element("bdi", {}, element("b", {}, name)), `: ${takes.length} take${takes[1] ? "s" : ""}`);
  if (odd) summary.append(element("span", { className: "odd" }, `, ${odd} odd`));
  const list = element("ul"), details = element("details", { open }, summary, list);
  details.dataset.text = text;
  details.ontoggle = () => list.children.length || list.append(...takes.map((take, n) => card(take, `take ${n + 1} of ${name}`)));
  if (words.includes(text)) details.append(button("Remove the word", `Remove the word ${text}`, () => remove({ word: text })));
  return details;
}

function card(take, name) {
  const canvas = element("canvas", { role: "img", ariaLabel: `Spectrogram of ${name}` });
  guarded(async () => draw(canvas, await call(`/takes/${take.id}/picture`)))();
  return element("li", {}, canvas,
    element("p", { className: take.odd ? "odd" : "faint" }, take.odd ? `Odd: ${take.odd}` : take.origin),
    element("p", { className: "row" },
      button("Play", `Play ${name}`, () => new Audio(`/takes/${take.id}/sound`).play()),
      button("Redo", `Redo ${name}`, () => record({ redo: take.id })),
      button("Remove", `Remove ${name}`, () => remove({ take: take.id }))));
}

function draw(canvas, frames) {
  const [width, height] = [canvas.width, canvas.height] = [frames.length, frames[0].length];
  const image = new ImageData(width, height);
  frames.forEach((frame, x) => frame.forEach((darkness, y) => image.data[4 * ((height - 1 - y) * width + x) + 3] = darkness));
  canvas.getContext("2d").putImageData(image, 0, 0);
}

async function remove(what) {
  $("question").textContent = `Remove ${await call("/remove", what)}?`;
  $("sure").returnValue = "";
  $("sure").showModal();
  await new Promise(resolve => $("sure").onclose = resolve);
  if (!$("sure").returnValue) return;
  tell(`Removed ${await call("/remove", { ...what, really: true })}.`);
  await refresh();
  $("undo").focus();
}

// The microphone

async function runSession(path, options, handlers, show) {
  session?.stop();
  await session?.over;
  tell("");
  const own = session = await openSession(path, options, { error: ({ text }) => tell(text), ...handlers });
  show(true);
  await own.over;
  show(false);
  if (session === own) session = null;
}

async function record(options) {
  $("prompt").textContent = $("notes").textContent = "";
  let stale = false;
  await runSession("/enroll", options, {
    level: ({ level }) => $("record-level").value = level,
    note: ({ text }) => {
      $("notes").textContent = `${stale ? "" : $("notes").textContent} ${text[0].toUpperCase()}${text.slice(1).replace(/\.?$/, ".")}`;
      $("prompt").textContent = "";
      stale = false;
    },
    prompt: ({ number, total, text }) => {
      $("prompt").textContent = text;
      $("count").textContent = `${number} of ${total}`;
      Object.assign($("progress"), { max: total, value: number - 1 });
      stale = true;
    },
  }, on => {
    [$("session").hidden, $("starters").hidden] = [!on, on];
    $(on ? "pause" : "takes-title").focus();
  });
  await refresh();
  if (!$("news").textContent) tell("Recording is over. The finished takes are saved.");
}

function note(event) {
  const slots = Object.entries(event.slots ?? {}).map(([name, value]) => `${name} = ${value}`).join(", ");
  const text = {
    word: `${event.word} (${Math.round(100 * event.confidence)}% sure)`,
    phrase: `Phrase: ${event.text}${slots && ` (${slots})`}`,
    rejected: `${event.why}${event.text ? `: “${event.text}”` : event.nearest ? `; nearest was “${event.nearest}”` : ""}`,
    state: `${event.state}: ${event.text}`,
  }[event.type];
  $("heard").append(element("li", { className: event.type, dir: "auto" }, text));
  while ($("heard").children.length > HEARD_LINES) $("heard").firstChild.remove();
}

function listen() {
  const quoted = text => text ? `“${text}”` : "nothing";
  if ($("listen").ariaPressed === "true") return session.stop();
  return runSession("/listen", { sensitivity: $("sensitivity").value }, {
    level: ({ level }) => $("listen-level").value = level,
    event: ({ event }) => note(event),
    note: ({ text }) => tell(text),
    taught: ({ words }) => guarded(async () => {
      await refresh();
      tell(words.length ? `Learnt: ${words.join(" ")}.` : "Nothing could be learnt from that. Say it again, alone.");
    })(),
    compared: ({ before, after }) => {
      const value = $("sensitivity").value;
      const change = before === after ? `is still ${quoted(after)}` : `would be ${quoted(after)}, not ${quoted(before)}`;
      $("effect").textContent = `At ${value} the last thing you said ${change}. To keep it, listen with --sensitivity ${value}.`;
    },
  }, on => [$("listen").ariaPressed, $("lesson").hidden] = [String(on), !on]);
}

$("record-lacking").onclick = guarded(() => record({}));
$("new-words").onsubmit = guarded(() => record({ words: $("words").value }));
$("stop").onclick = () => session.stop();
$("listen").onclick = guarded(listen);
$("teach").onsubmit = guarded(() => session.ask({ teach: $("phrase").value }));
$("sensitivity").onchange = () => session.ask({ sensitivity: $("sensitivity").value });
$("undo").onclick = guarded(async () => {
  const words = await call("/undo", {});
  await refresh();
  tell(`Brought back: ${words.join(", ") || "a sound to ignore"}.`);
});
for (const control of document.querySelectorAll("[data-key]")) control.onclick = () => session.ask({ key: control.dataset.key });
history.replaceState(null, "", "/");
guarded(refresh)();
