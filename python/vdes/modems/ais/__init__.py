"""AIS (ITU-R M.1371): GMSK, NRZI and HDLC. A payload is the message, most significant bit first."""

from vdes.modems.ais.receiver import receiver
from vdes.modems.ais.transmitter import Transmitter
from vdes.modems.gmsk import Modulator
from vdes.modems.interface import Modem

MODEM = Modem(Modulator, Transmitter, receiver)
