// The browser's microphone and loudspeaker. The microphone is open only while the server's state asks for it.
const UNPROCESSED = { autoGainControl: false, echoCancellation: false, noiseSuppression: false };
const FLOOR_DB = -60;
// How long the microphone's audio is still held back after a playback, for the room's echo to die away.
const ECHO_MS = 200;
const LOST = "The microphone was unplugged, or this page may no longer use it. Check it, and try again.";
// Firefox processes no audio on a machine that has no sound output.
const SUSPENDED = "The browser's audio does not start. Check that the computer has a loudspeaker or headphones, and try again.";
const START_MS = 8000;
const FAILURES = {
  NotAllowedError: "The browser does not let this page use the microphone. Allow it in the site's settings, beside the address, and try again.",
  NotFoundError: "The browser finds no microphone. Plug one in, and try again.",
  NotReadableError: "The microphone cannot be opened. Close other programs that use it, and try again.",
};

export class Microphone {
  #connection;
  #onLevel;
  #session = null;
  #capture = null;
  #player = new Audio();
  #mutedUntil = 0;

  // `onLevel` is given each block's peak, from 0 at -60 dB to 1 at full scale.
  constructor(connection, onLevel) {
    this.#connection = connection;
    this.#onLevel = onLevel;
  }

  // Be open for the session with this id, or closed if it is null.
  follow(session) {
    if (session === this.#session) return;
    this.close();
    this.#session = session;
    if (session === null) return;
    const { signal } = this.#capture = new AbortController();
    const fail = text => signal.aborted || this.#connection.request("failed", { session, text });
    this.#open(session, signal, fail).catch(error =>
      fail(FAILURES[error.name] ?? `The microphone could not be started (${error.message}). Reload the page, and try again.`));
  }

  // Close it now, and for the rest of the present session, even if the server never answers.
  close() {
    this.#capture?.abort();
    this.#onLevel(0);
  }

  // While this plays, the server gets no audio, so a playback is never recorded or recognized.
  async play(url) {
    this.#player.src = url;
    await this.#player.play().catch(error => {
      if (error.name !== "AbortError") throw new Error("That could not be played. Check the browser's sound output.");
    });
  }

  // The session may end during any `await`, so whatever is acquired is at once tied to `signal`.
  async #open(session, signal, fail) {
    const releaseLater = release => {
      if (signal.aborted) release();
      signal.throwIfAborted();
      signal.addEventListener("abort", release);
    };
    const stream = await navigator.mediaDevices.getUserMedia({ audio: UNPROCESSED });
    releaseLater(() => stream.getTracks().forEach(track => track.stop()));
    stream.getTracks()[0].onended = () => fail(LOST);
    const context = new AudioContext();
    releaseLater(() => context.close());
    const timer = setTimeout(() => fail(SUSPENDED), START_MS);
    await context.resume().finally(() => clearTimeout(timer));
    await context.audioWorklet.addModule("/static/capture.js");
    signal.throwIfAborted();
    const capture = new AudioWorkletNode(context, "capture", { numberOfOutputs: 0 });
    capture.port.onmessage = ({ data }) => signal.aborted || this.#send(data);
    context.createMediaStreamSource(stream).connect(capture);
    this.#connection.request("opened", { session, rate: context.sampleRate });
  }

  #send(block) {
    if (!this.#player.paused && !this.#player.error) this.#mutedUntil = performance.now() + ECHO_MS;
    const audible = performance.now() < this.#mutedUntil ? new Float32Array(0) : block;
    this.#connection.send(audible);
    const peak = audible.reduce((most, sample) => Math.max(most, Math.abs(sample)), 0);
    this.#onLevel(Math.max(0, 1 - 20 * Math.log10(peak) / FLOOR_DB));
  }
}
