"""π/4-DQPSK and π/8-D8PSK."""

from vdes.modems.interface import Modem
from vdes.modems.m1842.psk.demodulator import demodulator
from vdes.modems.m1842.psk.receiver import receiver
from vdes.modems.m1842.psk.transmitter import Modulator, Transmitter

MODEM = Modem(Modulator, Transmitter, receiver, demodulator)
