// The microphone as it is, with nothing that the browser would do to it, streamed to the server.
const UNTOUCHED = { autoGainControl: false, echoCancellation: false, noiseSuppression: false };

// `handlers` has a function for each type of message. `over` resolves when either side has stopped.
export async function openSession(path, options, handlers) {
  const context = new AudioContext();
  let stream;
  try {
    stream = await navigator.mediaDevices.getUserMedia({ audio: UNTOUCHED });
  } catch (error) {
    context.close();
    throw new Error(`The browser gives no microphone (${error.message}). Plug one in, and allow this page to use it.`);
  }
  await context.audioWorklet.addModule("/static/capture.js");
  const capture = new AudioWorkletNode(context, "capture", { numberOfOutputs: 0 });
  const socket = new WebSocket(location.origin.replace("http", "ws") + path);
  const send = data => socket.readyState === WebSocket.OPEN && socket.send(data);
  const play = ({ samples, rate }) => {
    const buffer = new AudioBuffer({ length: samples.length, sampleRate: rate });
    buffer.copyToChannel(Float32Array.from(samples), 0);
    const source = new AudioBufferSourceNode(context, { buffer });
    source.connect(context.destination);
    source.start();
  };
  socket.onopen = () => {
    send(JSON.stringify({ ...options, rate: context.sampleRate }));
    capture.port.onmessage = ({ data }) => send(data);
    context.createMediaStreamSource(stream).connect(capture);
  };
  socket.onmessage = ({ data }) => {
    const message = JSON.parse(data);
    ({ play, ...handlers })[message.type]?.(message);
  };
  stream.getTracks()[0].onended = () => socket.close();
  const over = new Promise(resolve => socket.onclose = resolve).then(() => {
    stream.getTracks().forEach(track => track.stop());
    context.close();
  });
  return { ask: request => send(JSON.stringify(request)), stop: () => socket.close(), over };
}
