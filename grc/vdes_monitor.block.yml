id: vdes_monitor
label: VDES Monitor
category: '[VDES]/Modems'
flags: [python]
parameters:
- id: rate_hz
  label: Sample rate (S/s)
  dtype: real
  default: samp_rate
- id: center_hz
  label: Centre (Hz)
  dtype: real
  default: 161.9125e6
- id: ppm
  label: Reference error (ppm)
  dtype: real
  default: '0'
- id: interval_s
  label: Report every (s)
  dtype: real
  default: '1'
  hide: part
inputs:
- label: in
  domain: stream
  dtype: complex
outputs:
- id: pdus
  domain: message
  optional: true
- id: symbols
  domain: message
  optional: true
- id: occupancy
  domain: message
  optional: true
asserts:
- ${ rate_hz > 0 }
- ${ abs(center_hz - 161.9125e6) < rate_hz / 2 + 125e3 }
templates:
  imports: from gnuradio import vdes
  make: |-
    vdes.monitor(
        ${rate_hz},
        ${center_hz},
        ppm=${ppm},
        interval_s=${interval_s},
    )
documentation: |
  Decodes every AIS, ASM and VDE-TER channel that lies in the stream, and reports the share of
  the time that each is busy. 300 kS/s about 161.9125 MHz holds them all.
file_format: 1
