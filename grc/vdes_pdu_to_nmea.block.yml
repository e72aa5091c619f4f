id: vdes_pdu_to_nmea
label: AIS to NMEA
category: '[VDES]/Modems'
flags: [python]
inputs:
- id: pdus
  domain: message
  optional: false
outputs:
- id: nmea
  domain: message
  optional: true
templates:
  imports: from gnuradio import vdes
  make: vdes.pdu_to_nmea()
documentation: |
  Received AIS packets to PDUs of !AIVDM text, one a sentence. Other packets are passed over. A
  Socket PDU block takes them on to OpenCPN.
file_format: 1
