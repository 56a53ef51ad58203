# Every setting and its default. Copy the keys that you change to a file and pass it with --config.
# Flags override the file. Paths in a file are relative to that file.

profile:              # a name, or a folder (write ./folder); empty means the profile "default"
voices: []            # in place of a profile, several that listen at once
grammar:              # a JSGF file; empty lets any enrolled word follow any other
commands:             # in place of a grammar, a commands file

recognition:
  sensitivity:        # 0 to 1: higher misses fewer of your words, and lets in more false ones; empty means each profile's own, or 0.5
  matcher: templates  # or ele, the learning element: it needs many more takes
  rapid_match: auto   # on: faster for large vocabularies, but words come later; auto: on where that pays
  second_pass: auto   # auto: search doubtful speech again with the model, if `cwr fetch` has got it; or off; or the model's folder
  spot: []            # find only these words or phrases, inside running speech
  alternatives: 0     # up to 5 runners-up for each word and phrase; each costs some CPU
  beam: 8             # how far behind the best a reading is kept: more is slower and later, less loses words
  max_delay: 1.5      # the most seconds by which speech that follows can put off a decision
  phrase_pause: 0.7   # seconds of pause that end a phrase which could go on; shorter splits slow speech
  abandon_pause: 3    # seconds of pause after which half a phrase is refused; longer leaves more time to think

listen:
  device:             # a number or part of a name from `cwr devices`; empty means the system's default
  channel:            # use only this channel of the microphone or the files; 1 is the left; empty mixes the good ones
  format: text        # or jsonl, for every event
  partials: false     # also send guesses that may change; costs a little CPU
  dry_run: false      # report the actions of a commands file, and do none
  allow_missing: false  # start although words are lacking; only the commands whose words are all enrolled count
  journal: false      # keep the audio and the outcome of each utterance in the profile, for `cwr journal`
  push_to_talk:       # a key such as pause or f9: listen only while it is held, and then refuse little
  notify: false       # show the mode and what was heard as desktop notifications
  tcp:                # PORT (loopback) or HOST:PORT, to send events to clients
  unix:               # the path of a Unix socket, for the same
  token_file:         # holds the secret that TCP clients must send; required beyond loopback

serve:
  wyoming:            # PORT (loopback) or HOST:PORT; the protocol has no login
  vosk:               # the same, for the vosk-server protocol
  zeroconf:           # a name under which Home Assistant finds the Wyoming port; empty announces nothing
  workers: 1          # processes that share the ports; one for each core serves the most streams
  origins: []         # web pages that may connect, such as [http://localhost:8000]
  max_connections: 256  # for each worker; more than it can decode makes all of them late
  idle_seconds: 60    # a connection with no sign of life is closed after this; longer lets dead clients hold places
