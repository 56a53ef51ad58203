# A keyboard and a mouse by voice. It needs cwr's extra `keys`. Listen with --notify to see what was heard.
#
# Say several commands in one breath: "shift hotel echo yankee space three left".
# A count comes first, so that no key has to wait for one. If two words are confused, change one and enroll it.
# What is easy to take back needs less `confidence` than usual, since a refusal also drops the rest of the breath.

modes: [listening, asleep]
fluent: true

rules:
  count: <2-9> {count}
  modifier: control {held=ctrl+} | shift {held=shift+} | option {held=alt+} | super {held=cmd+}
  letter: >
    alpha {key=a} | bravo {key=b} | charlie {key=c} | delta {key=d} | echo {key=e} | foxtrot {key=f} | golf {key=g} |
    hotel {key=h} | india {key=i} | juliet {key=j} | kilo {key=k} | lima {key=l} | mango {key=m} | november {key=n} |
    oscar {key=o} | papa {key=p} | quebec {key=q} | romeo {key=r} | sierra {key=s} | tango {key=t} | uniform {key=u} |
    victor {key=v} | whiskey {key=w} | xylophone {key=x} | yankee {key=y} | zulu {key=z}
  digit: digit <0-9> {key}
  sign: >
    period {key=.} | comma {key=,} | hyphen {key=-} | slash {key=/} | question {key=?} | apostrophe {key='} |
    colon {key=:} | quote {key="} | underscore {key=_} | open paren {key=(} | close paren {key=)} |
    open bracket {key=[} | close bracket {key=]} | open brace {key=\{} | close brace {key=\}}
  editing: >
    space {key=space} | enter {key=enter} | tab {key=tab} | escape {key=esc} | backspace {key=backspace} |
    remove {key=delete}
  moving: >
    left {key=left} | right {key=right} | up {key=up} | down {key=down} | beginning {key=home} | finish {key=end} |
    page up {key=page_up} | page down {key=page_down}
  direction: left {x=-1} | right {x=1} | up {y=-1} | down {y=1}

commands:
  - name: spell
    say: spell <letter>+
    type: "{key}"
    confidence: 0.5
  - name: key
    say: "[<count>] <modifier>* (<letter> | <digit> | <sign> | <editing> | <moving>)"
    keys: "{held|}{key}"
    times: "{count}"
    confidence: 0.5
  - name: again
    say: "[<count>] again"
    again: true
    times: "{count}"
    confidence: 0.5

  - name: move far
    say: "[<count>] mouse <direction>"
    move: ["{x}00", "{y}00"]
    times: "{count}"
    confidence: 0.5
  - name: move a little
    say: "[<count>] nudge <direction>"
    move: ["{x}0", "{y}0"]
    times: "{count}"
    confidence: 0.5
  - name: scroll
    say: "[<count>] scroll <direction>"
    scroll: ["{x}", "{y}"]
    times: "{count}"
    confidence: 0.5
  - name: click
    say: "<modifier>* (click {button=left} | double click {button=double} | context click {button=right})"
    click: "{held|}{button}"
  - say: mouse grab
    hold: mouse_left
  - say: mouse release
    release: all

  - say: stop listening
    switch: asleep
  - say: start listening
    in: asleep
    switch: listening
