id: vdes_demodulator
label: Demodulator
category: '[VDES]/Modems'
flags: [python]
parameters:
- id: mode
  label: Mode
  dtype: string
  default: dqpsk
  options: [dqpsk, d8psk, gmsk4]
- id: rate_hz
  label: Sample rate (S/s)
  dtype: real
  default: samp_rate
- id: offset_hz
  label: Offset (Hz)
  dtype: real
  default: '0'
- id: symbol_rate_bd
  label: Symbol rate (Bd)
  dtype: raw
  default: None
  hide: part
  category: Shaping
- id: rolloff
  label: Roll-off
  dtype: raw
  default: None
  hide: part
  category: Shaping
- id: bt
  label: BT
  dtype: raw
  default: None
  hide: part
  category: Shaping
- id: modulation_index
  label: Modulation index
  dtype: raw
  default: None
  hide: part
  category: Shaping
inputs:
- label: in
  domain: stream
  dtype: complex
outputs:
- label: out
  domain: stream
  dtype: byte
asserts:
- ${ rate_hz >= 2 * abs(offset_hz) + 1e3 * 25 }
templates:
  imports: from gnuradio import vdes
  make: |-
    vdes.demodulator(
        vdes.get_mode(${mode}).tuned(symbol_rate_bd=${symbol_rate_bd}, rolloff=${rolloff}, bt=${bt}, modulation_index=${modulation_index}),
        ${rate_hz},
        offset_hz=${offset_hz},
    )
documentation: |
  An unframed signal to bits, one to a byte. It runs about a thousand symbols behind its input.
file_format: 1
