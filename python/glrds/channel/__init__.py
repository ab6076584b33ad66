"""The simulated uplink: array, fading, jammers, and the scenario that sets them."""

from .front_end import FrontEnd
from .jammers import Noise, Pulse, Recorded, Sweep, Tone
from .scenario import Scenario
from .source import Draw, Source, simulate
from .traffic import Traffic
from .unslotted import TrafficSource, simulate_traffic

__all__ = [
    "Draw",
    "FrontEnd",
    "Noise",
    "Pulse",
    "Recorded",
    "Scenario",
    "Source",
    "Sweep",
    "Tone",
    "Traffic",
    "TrafficSource",
    "simulate",
    "simulate_traffic",
]
