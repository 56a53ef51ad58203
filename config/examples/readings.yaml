# Log readings with your hands full: "weight two three point five" adds 23.5 to readings.csv, beside this file.
# Each value is read back, and you need not wait for that to end. On Linux, speaking needs the program espeak-ng.
# Digits need only ten words. To say "twenty three", write <0-999> {whole} in place of the three digits.

sounds: true

commands:
  - say: weight [[<0-9> {hundreds}] <0-9> {tens}] <0-9> {ones} point <0-9> {tenths}
    pause: 5          # seconds that you may take between two words
    append:
      file: readings.csv
      header: [date, time, kg]
      row: ["{date}", "{time}", "{hundreds}{tens}{ones}.{tenths}"]
    speak: "{hundreds}{tens}{ones}.{tenths}"
  - say: scratch that   # amid a reading it drops only that one, and otherwise the last row
    undo: true
    speak: scratched
