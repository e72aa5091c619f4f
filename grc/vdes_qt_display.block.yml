id: vdes_qt_display
label: QT Display
category: '[VDES]/Measurement'
flags: [python]
parameters:
- id: panels
  label: Panels
  dtype: raw
  default: ('spectrum', 'verdict', 'rsl', 'constellation')
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part
inputs:
- id: symbols
  domain: message
  optional: true
- id: readings
  domain: message
  optional: true
- id: results
  domain: message
  optional: true
- id: trace
  domain: message
  optional: true
asserts: ['${ len(panels) > 0 }']
templates:
  imports: from gnuradio import vdes
  make: |
    vdes.qt_display(${panels})
    ${gui_hint() % ('self.' + id + '.widget')}
documentation: |
  Spectrum with limits (from a sink's trace), verdict (from its results), RSL against threshold
  (from readings) and constellation (from symbols).
file_format: 1
