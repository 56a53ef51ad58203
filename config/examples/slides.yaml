# Present without a clicker. It presses keys in the window that has the focus, and needs cwr's extra `keys`.

modes: [listening, asleep]

commands:
  - say: next slide
    keys: right
  - say: previous slide
    keys: left
  - say: skip <2-5> {count} slides
    keys: right
    times: "{count}"
  - say: first slide
    keys: home
  - say: black screen
    keys: b
  - say: stop listening
    switch: asleep
  - say: start listening
    in: asleep
    switch: listening
