// An AudioWorklet, on the audio thread. It mixes the channels to mono, and posts the samples in blocks.
const BLOCK = 2048;
// Firefox gives a muted microphone no channels at all.
const SILENCE = new Float32Array(128);
// A device may give zeros while it starts, which the server would take for the level of the room's noise.
const START_SECONDS = 1;

registerProcessor("capture", class extends AudioWorkletProcessor {
  block = new Float32Array(BLOCK);
  filled = 0;
  started = false;
  startBy = currentTime + START_SECONDS;

  process([input]) {
    const channels = input.length ? input : [SILENCE];
    this.started ||= currentTime > this.startBy || channels[0].some(Boolean);
    if (!this.started) return true;
    for (let i = 0; i < channels[0].length; i++) {
      this.block[this.filled++] = channels.reduce((sum, channel) => sum + channel[i], 0) / channels.length;
      if (this.filled === BLOCK) {
        this.port.postMessage(this.block);
        this.filled = 0;
      }
    }
    return true;
  }
});
