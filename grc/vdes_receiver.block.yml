id: vdes_receiver
label: Burst Receiver
category: '[VDES]/Modems'
flags: [python]
parameters:
- id: mode
  label: Mode
  dtype: string
  default: dqpsk
  options: [dqpsk, d8psk, gmsk4, qam16x16, qam16x32, ais, link-1, link-2, link-3, link-5, link-6, link-7,
    link-11, link-13, link-14, link-16, link-17, link-19, link-26, link-32, link-33, link-34]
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
- id: pdus
  domain: message
  optional: true
- id: symbols
  domain: message
  optional: true
asserts:
- ${ rate_hz >= 2 * abs(offset_hz) + 1e3 * dict([('qam16x16', 50), ('qam16x32', 100), ('link-14', 50),
  ('link-16', 50), ('link-17', 100), ('link-19', 100), ('link-26', 50), ('link-32', 50), ('link-33', 50),
  ('link-34', 50)]).get(mode, 25) }
templates:
  imports: from gnuradio import vdes
  make: |-
    vdes.receiver(
        vdes.get_mode(${mode}).tuned(symbol_rate_bd=${symbol_rate_bd}, rolloff=${rolloff}, bt=${bt}, modulation_index=${modulation_index}),
        ${rate_hz},
        offset_hz=${offset_hz},
    )
  callbacks:
  - set_offset_hz(${offset_hz})
documentation: |
  Finds bursts at any level. Each PDU carries time_s, level_dbfs, snr_db, frequency_error_hz and
  evm_percent, and for AIS nmea. An ASM or VDE-TER receiver takes every link of its bandwidth.
file_format: 1
