id: vdes_channel
label: Maritime Channel
category: '[VDES]/Channel'
flags: [python]
parameters:
- id: rate_hz
  label: Sample rate (S/s)
  dtype: real
  default: samp_rate
- id: level_dbm
  label: Level (dBm)
  dtype: real
  default: '-100'
- id: input_dbfs
  label: Input level (dBFS)
  dtype: real
  default: '-6'
- id: full_scale_dbm
  label: 0 dBFS out is (dBm)
  dtype: real
  default: '0'
- id: noise_figure_db
  label: Noise figure (dB)
  dtype: raw
  default: '6'
- id: frequency_error_hz
  label: Frequency error (Hz)
  dtype: real
  default: '0'
  hide: part
- id: frequency_drift_hz_per_s
  label: Doppler rate (Hz/s)
  dtype: real
  default: '0'
  hide: part
- id: clock_error_ppm
  label: Clock error (ppm)
  dtype: real
  default: '0'
  hide: part
- id: fading
  label: Fading
  dtype: string
  default: none
  options: [none, open-sea, harbour]
- id: fading_doppler_hz
  label: Fading Doppler (Hz)
  dtype: real
  default: '7.3'
  hide: part
- id: amplifier
  label: Amplifier back-off (dB)
  dtype: raw
  default: None
  hide: part
- id: interferers
  label: Interferers
  dtype: raw
  default: '[]'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
inputs:
- label: in
  domain: stream
  dtype: complex
outputs:
- label: out
  domain: stream
  dtype: complex
asserts:
- ${ rate_hz > 0 }
- ${ noise_figure_db is None or noise_figure_db >= 0 }
templates:
  imports: from gnuradio import vdes
  make: |-
    vdes.channel(
        ${rate_hz},
        level_dbm=${level_dbm},
        input_dbfs=${input_dbfs},
        full_scale_dbm=${full_scale_dbm},
        noise_figure_db=${noise_figure_db},
        frequency_error_hz=${frequency_error_hz},
        frequency_drift_hz_per_s=${frequency_drift_hz_per_s},
        clock_error_ppm=${clock_error_ppm},
        fading=${fading},
        fading_doppler_hz=${fading_doppler_hz},
        amplifier=None if ${amplifier} is None else vdes.Amplifier(${amplifier}),
        interferers=tuple(vdes.Interferer(*each) for each in ${interferers}),
        seed=${seed},
    )
  callbacks:
  - set_level_dbm(${level_dbm})
  - set_noise_figure_db(${noise_figure_db})
documentation: |
  A channel in dBm. Give the input's mean level, and the level at which it should arrive.

  Interferers are a list of (kind, level in dBm, offset in Hz), where the kind is a mode, 'fm'
  or 'carrier'. The amplifier is Rapp's model, with saturation so far over the mean input; None
  leaves it out, as it does the noise.
file_format: 1
