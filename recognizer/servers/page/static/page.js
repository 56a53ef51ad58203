// Draws the state that the server pushes, and turns clicks into requests. The page decides nothing for itself.
import { Connection, get } from "./connection.js";
import { $, enable, focusKeeper, guardButtons, setText, showDialog } from "./dom.js";
import { askCorrection, drawLines } from "./lines.js";
import { Microphone } from "./microphone.js";
import { drawPreview, drawReview } from "./review.js";
import { drawTakes } from "./takes.js";

// A prompt with more characters than this is set in smaller type.
const LONG_PROMPT = 30;

const connection = new Connection(draw);
const microphone = new Microphone(connection, level => $("record-level").value = $("listen-level").value = level);
// A failure in the browser itself, which the server cannot know of. The next request or notice replaces it.
let localError = "";
const keepFocus = focusKeeper();

const actions = {
  record: fields => request("record", fields),
  play: url => microphone.play(url).catch(showError),
  request,
  teach: (line, text) => request("correct", { line: line.id, text }),
  correct(heard, sound, answer) {
    const words = connection.state.words.map(({ word }) => word).filter(Boolean);
    askCorrection(heard, words, () => actions.play(sound), answer);
  },
  async remove(what) {
    try {
      ask(`Remove ${await get(`/removal?${new URLSearchParams(what)}`)}?`, () => request("remove", what));
    } catch (error) {
      showError(error);
    }
  },
};

// Ask before takes are removed.
function ask(question, remove) {
  setText($("question"), question);
  $("remove").onclick = () => {
    $("sure").close();
    remove();
    $("undo").focus();
  };
  showDialog($("sure"), true);
}

function request(type, fields) {
  localError = "";
  connection.request(type, fields);
}

function stop() {
  microphone.close();
  request("stop");
}

function showError(error) {
  localError = error.message;
  drawStatus();
}

// Drawing

function draw(changes) {
  const { state, connected } = connection;
  if (changes.notice) localError = "";
  drawStatus();
  if (!state) return;
  const session = connected ? state.microphone : null;
  const own = session?.tab === state.tab;
  microphone.follow(own ? session.session : null);
  if (own && changes.recording?.playing) actions.play(`/takes/${changes.recording.playing}/sound`);
  if (changes.words || changes.odd || changes.advice) drawTakes(state, actions);
  if (changes.lines) drawLines(state, actions);
  if (changes.review) drawReview(state.review, actions);
  drawPreview(connected ? state.preview : null);
  if (changes.unfinished && !$("words").value) $("words").value = changes.unfinished;
  if (!connected) for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  setText($("profile"), state.profile);
  setText($("problem"), state.problem);
  setText($("refusing"), state.refusing);
  setText($("phrases-off"), state.phrases_off);
  setText($("outlook"), state.lacking);
  $("lack").hidden = !state.lacking;
  $("unfinished").hidden = !state.unfinished;
  setText($("microphone"), microphoneText(state, session, own));
  drawRecording(state.recording, session, own);
  if (document.activeElement !== $("sensitivity")) $("sensitivity").value = state.sensitivity;
  drawSensitivity();
  enableButtons();
  keepFocus();
}

function drawStatus() {
  const { state, connected, trouble } = connection;
  setText($("news"), trouble || localError || (state?.notice.text ?? ""));
  $("news").className = trouble || localError || state?.notice.error ? "warning" : "";
  setText($("busy"), connected ? state.working || state.building : "");
  setText($("undo"), state?.undo ? `Undo ${state.undo.text}` : "Nothing to undo");
  setText($("redo-change"), state?.redo ? `Redo ${state.redo.text}` : "Nothing to redo");
}

function microphoneText(state, session, own) {
  if (!session) return "The microphone is off.";
  if (!own) return "Another tab has the microphone.";
  if (!session.ready) return state.building ? "Waiting for the templates…" : "Opening the microphone…";
  if (session.activity === "record") return "Recording.";
  return state.hearing ? `Hearing: ${state.hearing} …` : "Listening.";
}

function drawRecording(recording, session, own) {
  const active = session?.activity === "record";
  showDialog($("recording"), active);
  if (!active) return;
  const { prompt, notes, number, total, paused, playing } = recording;
  let text = prompt;
  if (!session.ready) text = "Opening the microphone…";
  else if (playing) text = "Playing…";
  else if (paused) text = "Paused";
  setText($("prompt-text"), text);
  $("prompt").classList.toggle("quiet", text !== prompt);
  $("prompt").classList.toggle("long", text.length > LONG_PROMPT);
  const hints = [
    !own && "Another tab has the microphone.",
    !session.ready && "If the browser asks, allow this page to use it.",
    paused && prompt && `Next: “${prompt}”.`,
  ];
  setText($("notes"), [notes, ...hints].filter(Boolean).join(" "));
  setText($("count"), total ? `${number} of ${total}` : "Progress");
  Object.assign($("progress"), { max: total || 1, value: Math.max(number - 1, 0) });
  setText($("pause"), paused ? "Go on" : "Pause");
  $("pause").classList.toggle("main", paused);
  const usable = session.ready && !playing;
  enable($("pause"), usable);
  enable($("redo"), usable && recording.can_redo);
  enable($("play"), usable && recording.can_play);
  enable($("skip"), usable && prompt);
}

// While the slider is being moved it is ahead of the state, and what the state says of another value is not shown.
function drawSensitivity() {
  const { sensitivity, sensitivity_note, effect } = connection.state;
  const shown = document.activeElement === $("sensitivity") ? $("sensitivity").valueAsNumber : sensitivity;
  setText($("sensitivity-value"), shown.toFixed(2));
  setText($("sensitivity-note"), sensitivity_note);
  setText($("effect"), effect?.sensitivity === shown ? effect.text : "");
}

function enableButtons() {
  const { state, connected } = connection;
  const activity = state.microphone?.activity;
  const hasWords = state.words.some(({ word }) => word);
  const allowed = { connection: connected, idle: connected && !state.working && activity !== "record" };
  for (const control of document.querySelectorAll("[data-needs]")) enable(control, allowed[control.dataset.needs]);
  enable($("record-these"), allowed.idle);
  enable($("record-lacking"), allowed.idle);
  enable($("undo"), allowed.idle && state.undo);
  enable($("redo-change"), allowed.idle && state.redo);
  enable($("learn"), allowed.idle && state.review.can_learn);
  enable($("listen"), connected && hasWords && !activity);
  enable($("stop-listening"), connected && activity === "listen");
  $("sensitivity").disabled = !(connected && hasWords);
}

// Requests

$("record-lacking").onclick = () => actions.record();
$("new-words").onsubmit = event => {
  event.preventDefault();
  actions.record({ text: $("words").value });
};
$("listen").onclick = () => request("listen");
$("stop").onclick = $("stop-listening").onclick = stop;
$("recording").oncancel = event => {
  event.preventDefault();
  stop();
};
$("pause").onclick = () => request("key", { key: connection.state.recording.paused ? "resume" : "pause" });
for (const key of ["redo", "play", "skip"]) $(key).onclick = () => request("key", { key });
$("undo").onclick = () => {
  const { id, text, asks } = connection.state.undo;
  const undo = () => request("undo", { change: id });
  if (asks) ask(`Undo ${text}? That removes them, and Redo brings them back.`, undo);
  else undo();
};
$("redo-change").onclick = () => request("redo", { change: connection.state.redo.id });
$("learn").onclick = () => request("learn");
const decideLesson = keep => request("lesson", { preview: connection.state.preview.id, keep });
$("keep-lesson").onclick = () => decideLesson(true);
$("discard-lesson").onclick = () => decideLesson(false);
$("preview").oncancel = event => {
  event.preventDefault();
  decideLesson(false);
};
$("keep").onclick = () => $("sure").close();
$("sensitivity").oninput = drawSensitivity;
$("sensitivity").onchange = () => request("sensitivity", { value: $("sensitivity").valueAsNumber });
$("sensitivity").onblur = () => draw({});
$("takes").addEventListener("toggle", () => setTimeout(enableButtons), true);
guardButtons();
history.replaceState(null, "", "/");
