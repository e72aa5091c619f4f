id: vdes_pattern_source
label: Pattern Source
category: '[VDES]/Modems'
flags: [python]
parameters:
- id: pattern
  label: Pattern
  dtype: string
  default: pn9
  options: [pn9, pn15, pn23]
outputs:
- label: out
  domain: stream
  dtype: byte
templates:
  imports: from gnuradio import vdes
  make: vdes.pattern_source(${pattern})
documentation: |
  PN9, PN15 or PN23 (ITU-T O.150), packed eight bits to a byte.
file_format: 1
