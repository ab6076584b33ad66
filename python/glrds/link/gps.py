"""The C/A codes of GPS, and of SBAS and QZSS, which share its generator (IS-GPS-200)."""

from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import MAX_USERS
from .checks import check_keys, check_whole
from .registers import Bits, m_sequence

GPS_CHIPS = 1023

# The delay of the G2 sequence, in chips, for PRN 1 to 210.
_DELAYS = (
    5, 6, 7, 8, 17, 18, 139, 140, 141, 251, 252, 254, 255, 256, 257, 258, 469, 470, 471, 472,
    473, 474, 509, 512, 513, 514, 515, 516, 859, 860, 861, 862, 863, 950, 947, 948, 950, 67, 103,
    91, 19, 679, 225, 625, 946, 638, 161, 1001, 554, 280, 710, 709, 775, 864, 558, 220, 397, 55,
    898, 759, 367, 299, 1018, 729, 695, 780, 801, 788, 732, 34, 320, 327, 389, 407, 525, 405, 221,
    761, 260, 326, 955, 653, 699, 422, 188, 438, 959, 539, 879, 677, 586, 153, 792, 814, 446, 264,
    1015, 278, 536, 819, 156, 957, 159, 712, 885, 461, 248, 713, 126, 807, 279, 122, 197, 693, 632,
    771, 467, 647, 203, 145, 175, 52, 21, 237, 235, 886, 657, 634, 762, 355, 1012, 176, 603, 130,
    359, 595, 68, 386, 797, 456, 499, 883, 307, 127, 211, 121, 118, 163, 628, 853, 484, 289, 811,
    202, 1021, 463, 568, 904, 670, 230, 911, 684, 309, 644, 932, 12, 314, 891, 212, 185, 675, 503,
    150, 395, 345, 846, 798, 992, 357, 995, 877, 112, 144, 476, 193, 109, 445, 291, 87, 399, 292,
    901, 339, 208, 711, 189, 263, 537, 663, 942, 173, 900, 30, 500, 935, 556, 373, 85, 652, 310,
)  # fmt: skip


def gps_bits(table: dict[str, Any]) -> Bits:
    table = check_keys("GPS codes", table, ("family", "prns", "users", "chips"))
    if table.get("chips", GPS_CHIPS) != GPS_CHIPS:
        raise InputError(f"GPS C/A codes have {GPS_CHIPS} chips, not {table['chips']}")
    if ("prns" in table) == ("users" in table):
        raise InputError("GPS codes need either prns, such as [26, 29], or users")
    if "users" in table:
        table["prns"] = range(1, 1 + check_whole("GPS users", table["users"], len(_DELAYS)))
    listed = np.array(table["prns"], object).ravel()
    check_whole("the number of GPS prns", len(listed), MAX_USERS)
    prns = [check_whole("a GPS PRN", prn, len(_DELAYS)) for prn in listed]
    g1, g2 = m_sequence(10, (7,)), m_sequence(10, (1, 2, 4, 7, 8))
    return np.array([g1 ^ np.roll(g2, _DELAYS[prn - 1]) for prn in prns])
