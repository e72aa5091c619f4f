"""Four-level GMSK."""

from vdes.modems.gmsk import Modulator
from vdes.modems.interface import Modem
from vdes.modems.m1842.gmsk.demodulator import demodulator
from vdes.modems.m1842.gmsk.receiver import receiver
from vdes.modems.m1842.gmsk.transmitter import Transmitter

MODEM = Modem(Modulator, Transmitter, receiver, demodulator)
