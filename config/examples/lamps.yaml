# Switch lamps over MQTT: "computer, lamp two on". It needs cwr's extra `mqtt`.
# With `cwr serve`, Home Assistant gets each command's `text` instead.

mqtt:
  host: localhost
  # username: cwr
  # password: ${MQTT_PASSWORD}
  # tls: true

wake: computer
confirm: {say: go ahead, seconds: 10}   # long enough to wake Home Assistant again
sounds: true

commands:
  - say: lamp <1-4> {lamp} (on {state=on} | off {state=off})
    mqtt: {topic: "home/lamp/{lamp}/set", payload: "{state}"}
    text: turn {state} lamp {lamp}
  - say: everything off
    confirm: true
    mqtt: {topic: home/lamp/all/set, payload: "off"}
    text: turn off all the lights
