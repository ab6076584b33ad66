"""A cheap radio's front end: unequal antennas, I/Q imbalance, DC, clipping and few bits."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ..link.checks import check_keys, check_real, check_whole, check_word
from .streams import Samples, generator

_USUAL_HEADROOM_DB = 12
_LIMITS = {
    "gain_db": (0, 60),
    "phase_deg": (0, 180),
    "image_db": (-200, -3),
    "dc_db": (-200, 60),
    "headroom_db": (-60, 120),
}


@dataclass(frozen=True, kw_only=True)
class FrontEnd:
    """What the tuners do to the signal, the jammers and the noise. The defaults do nothing.

    gain_db, phase_deg: each antenna's gain and phase are uniform within +- these.
    image_db: I/Q imbalance, as the power of a signal's mirror image over the signal's.
    dc_db: the power of the DC offset over the mean power at an antenna.
    bits: of I and of Q.
    headroom_db: I and Q clip this far above their mean power; with `bits`, 12 unless given.
    """

    gain_db: float = 0
    phase_deg: float = 0
    image_db: float | None = None
    dc_db: float | None = None
    bits: int | None = None
    headroom_db: float | None = None

    def __post_init__(self) -> None:
        checked = vars(self)
        for name, (low, high) in _LIMITS.items():
            if checked[name] is not None or name in ("gain_db", "phase_deg"):
                checked[name] = check_real(f"the front end's {name}", checked[name], low, high)
        if self.bits is not None:
            checked["bits"] = check_whole("the front end's bits", self.bits, 24)


PRESETS = {
    "ideal": FrontEnd(),
    "cheap": FrontEnd(gain_db=2, phase_deg=180, image_db=-30, dc_db=-20, bits=8),
}
SETTINGS = tuple(field.name for field in fields(FrontEnd))


def make_front_end(given: Any) -> FrontEnd:
    """From a preset's name, a dict of settings, or a FrontEnd."""
    if isinstance(given, FrontEnd):
        return given
    if isinstance(given, Mapping):
        return FrontEnd(**check_keys("front end", given, SETTINGS))
    return PRESETS[check_word("front_end", "ideal" if given is None else given, PRESETS)]


class Tuners:
    """One draw of a front end: y_j = quantise(clip(g_j x_j + m_j conj(g_j x_j) + d_j)).

    The output keeps the input's units. `gains` holds the g_j.
    """

    def __init__(self, settings: FrontEnd, antennas: int, seed: int) -> None:
        self._settings = settings
        level, phase, image_phase, dc_phase = (
            generator(seed, "front end").uniform(-1, 1, (antennas, 4)).T
        )
        self.gains = 10 ** (settings.gain_db * level / 20) * np.exp(
            1j * np.radians(settings.phase_deg) * phase
        )
        mirrored = _amplitude(settings.image_db) * np.exp(1j * np.pi * image_phase)
        mirrored *= self.gains.conj()
        # In real arithmetic, whose rounding does not depend on a sample's place in a chunk.
        self._from_i = _parts(self.gains + mirrored)
        self._from_q = _parts(1j * (self.gains - mirrored))
        self._dc = _parts(_amplitude(settings.dc_db) * np.exp(1j * np.pi * dc_phase))

    def distort(self, samples: Samples, mean_power: float) -> None:
        """Change contiguous (n, J) samples in place. `mean_power` sets the DC and full scale."""
        settings = self._settings
        if settings == PRESETS["ideal"]:
            return
        parts = samples.view(np.float32).reshape(*samples.shape, 2)
        parts[:] = parts[..., :1] * self._from_i + parts[..., 1:] * self._from_q
        parts += self._dc * np.float32(mean_power**0.5)
        if settings.bits is None and settings.headroom_db is None:
            return
        headroom_db = _USUAL_HEADROOM_DB if settings.headroom_db is None else settings.headroom_db
        full_scale = np.float32(_amplitude(headroom_db) * (mean_power / 2) ** 0.5)
        if settings.bits is None:
            np.clip(parts, -full_scale, full_scale, out=parts)
            return
        steps = 1 << (settings.bits - 1)
        step = full_scale / np.float32(steps)
        parts[:] = (np.clip(np.floor(parts / step), -steps, steps - 1) + np.float32(0.5)) * step


def _amplitude(level_db: float | None) -> float:
    return 0 if level_db is None else float(10 ** (level_db / 20))


def _parts(values: Any) -> Any:
    return np.stack([values.real, values.imag], axis=-1).astype(np.float32)
