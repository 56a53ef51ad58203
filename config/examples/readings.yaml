# Log readings with your hands full: "weight two three point five" adds 23.5 to readings.csv, beside this file.
# Digits need only ten words. To say "twenty three", write <0-999> {whole} in place of the three digits.

sounds: true

commands:
  - say: weight [[<0-9> {hundreds}] <0-9> {tens}] <0-9> {ones} point <0-9> {tenths}
    pause: 5          # seconds that you may take between two words
    append:
      file: readings.csv
      header: [date, time, kg]
      row: ["{date}", "{time}", "{hundreds}{tens}{ones}.{tenths}"]
  - say: scratch that
    undo: true
