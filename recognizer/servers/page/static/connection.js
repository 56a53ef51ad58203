// The WebSocket to the server, and the state that it pushes. The fields are those of `PageState` in state.py.
const RETRY_MS = 1000;
// This much unsent audio, some seconds of it, means that the network is down, although the socket has not closed yet.
const MAX_UNSENT_BYTES = 1 << 20;
const STOPPED = "cwr ui has stopped, or cannot be reached. Start it again, and open the new link that it prints.";
const RESTARTED = "cwr ui was restarted. Open the new link that it printed.";

export class Connection {
  state = null;
  connected = false;
  // Why there is no connection, or "" while there is one or the first is being made.
  trouble = "";
  #socket;
  #onChange;

  // `onChange` is called with the fields of the state that changed.
  constructor(onChange) {
    this.#onChange = onChange;
    this.#open();
  }

  request(type, fields = {}) {
    this.send(JSON.stringify({ type, language: navigator.language, ...fields }));
  }

  send(data) {
    if (this.#socket.readyState !== WebSocket.OPEN) return;
    this.#socket.send(data);
    if (this.#socket.bufferedAmount > MAX_UNSENT_BYTES) {
      this.#socket.onclose = null;
      this.#socket.close();
      this.#retryAfter(STOPPED);
    }
  }

  #open() {
    this.#socket = new WebSocket(`${location.origin.replace("http", "ws")}/socket`);
    this.#socket.onmessage = ({ data }) => {
      const changes = JSON.parse(data);
      this.state = { ...this.state, ...changes };
      this.connected = true;
      this.trouble = "";
      this.#onChange(changes);
    };
    this.#socket.onclose = () => this.#retryAfter(STOPPED);
  }

  #retryAfter(trouble) {
    this.connected = false;
    this.trouble = trouble;
    this.#onChange({});
    setTimeout(async () => {
      const response = await fetch("/state").catch(() => null);
      if (response?.ok) this.#open();
      else this.#retryAfter(response?.status === 403 ? RESTARTED : STOPPED);
    }, RETRY_MS);
  }
}

// Fetch JSON, and throw an error whose message is fit to show.
export async function get(path) {
  const response = await fetch(path).catch(() => null);
  if (!response?.ok) throw new Error(response ? await response.text() : STOPPED);
  return response.json();
}
