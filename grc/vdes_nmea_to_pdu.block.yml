id: vdes_nmea_to_pdu
label: NMEA to AIS
category: '[VDES]/Modems'
flags: [python]
inputs:
- id: nmea
  domain: message
  optional: false
outputs:
- id: pdus
  domain: message
  optional: true
templates:
  imports: from gnuradio import vdes
  make: vdes.nmea_to_pdu()
documentation: |
  PDUs of !AIVDM text to payloads for an AIS transmitter. A sentence with a wrong checksum is
  left out, with a warning.
file_format: 1
