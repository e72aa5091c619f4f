"""16QAM on 16 or 32 filtered carriers."""

from vdes.modems.interface import Modem
from vdes.modems.m1842.multicarrier.receiver import receiver
from vdes.modems.m1842.multicarrier.transmitter import Modulator, Transmitter

MODEM = Modem(Modulator, Transmitter, receiver)
