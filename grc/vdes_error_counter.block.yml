id: vdes_error_counter
label: Error Counter
category: '[VDES]/Modems'
flags: [python]
parameters:
- id: pattern
  label: Pattern
  dtype: string
  default: pn9
  options: [pn9, pn15, pn23]
- id: interval_bits
  label: Report every (bits)
  dtype: int
  default: '10000'
inputs:
- label: in
  domain: stream
  dtype: byte
outputs:
- id: counts
  domain: message
  optional: true
asserts: ['${ interval_bits > 0 }']
templates:
  imports: from gnuradio import vdes
  make: vdes.error_counter(${pattern}, interval_bits=${interval_bits})
documentation: |
  Finds its place in a pattern of either polarity, and counts bit errors. The input has one bit
  to a byte.
file_format: 1
