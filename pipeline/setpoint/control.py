"""The DO that is worth its air, given the ammonia and the load that is arriving.

Ammonia and load set what nitrification is worth. Each zone then raises its DO until a further mg/L would cost more
than that. Zones that see the same ammonia put the same worth on it, so the one that transfers best does the most.
The constants were tuned in closed loop, on variants of the plant in benchmarks/closed_loop.
"""

import math

import msgspec

from pipeline.setpoint.window import Conditions

NH4_SMOOTHING_S = 330.0
# Uptake is compared with its own mean over this time, so that a load counts while it arrives and not once it is there.
LOAD_MEMORY_S = 2800.0
UPTAKE_HALF_SATURATION_MG_L = 0.2
NOISE_LOAD_RISE = 0.018
MOST_LOAD_RISE = 0.3
LOAD_GAIN = 7.6
# A rise says less once ammonia is up, as the feedback has then seen most of it.
LOAD_GAIN_LOST_AT_LIMIT = 0.7

# The recent peak of ammonia, as a share of its limit, says how much margin the plant needs in this season.
PEAK_MEMORY_S = 20 * 86_400.0
HIGHEST_SHARE = 1.6
PEAK_RISE_PER_H = 0.4  # so that a sensor's spike is not remembered for weeks
PEAK_GAIN = 0.5

# A daily peak passes by itself. Ammonia that stays near its limit calls for all the DO that is allowed.
LASTING_S = 12 * 3600.0
LASTING_FROM_SHARE = 0.75
LASTING_GAIN = 4.0

NITRIFIER_HALF_SATURATION_MG_L = 0.4  # ASM1
# What a zone's whole uptake is worth, in kWh for each kg of O2, at PAR_URGENCY; and how steeply that rises.
PAR_WORTH_KWH_KG = 0.17
PAR_URGENCY = 0.72
WORTH_GAIN = 2.7
# Ammonia must be able to outbid dear air and to undercut cheap air, whatever the plant.
DEARNESS_RANGE = (1.8, 7.5)


class Load(msgspec.Struct):
    """Oxygen demand against its recent mean."""

    time_s: int = 0
    mean_log_demand: float = 0.0

    def rise(self, time_s: int, now: Conditions) -> float:
        # Uptake also rises with DO. Without this, the advice would take its own effect for a load.
        log_demand = math.log(now.our_mg_l_h * (1 + UPTAKE_HALF_SATURATION_MG_L / now.do_mg_l))
        self.mean_log_demand += _weight(time_s - self.time_s, LOAD_MEMORY_S) * (log_demand - self.mean_log_demand)
        self.time_s = time_s
        return log_demand - self.mean_log_demand


class Ammonia(msgspec.Struct):
    """Nothing here is integrated, so nothing winds up."""

    time_s: int = 0
    level_mg_l: float = 0.0
    lasting: float = 0.0
    peak: float = 1.0  # until it has seen otherwise, the advice takes the plant to be at its limit

    def observe(self, time_s: int, nh4_mg_l: float, limit_mg_l: float) -> None:
        elapsed_s, self.time_s = time_s - self.time_s, time_s
        self.level_mg_l += _weight(elapsed_s, NH4_SMOOTHING_S) * (max(nh4_mg_l, 0.0) - self.level_mg_l)
        share = min(self.level_mg_l / limit_mg_l, HIGHEST_SHARE)
        self.lasting += _weight(elapsed_s, LASTING_S) * (share - self.lasting)
        watched_s = min(elapsed_s, 1800)  # time without readings says nothing about peaks
        faded = self.peak * (1 - _weight(watched_s, PEAK_MEMORY_S))
        self.peak = max(faded, min(share, self.peak + PEAK_RISE_PER_H * watched_s / 3600))

    def urgency(self, limit_mg_l: float, load_rise: float) -> float:
        """About the share of its limit that ammonia is heading for."""
        share = min(self.level_mg_l / limit_mg_l, 3.0)
        rise = min(max(load_rise - NOISE_LOAD_RISE, 0.0), MOST_LOAD_RISE)
        arriving = LOAD_GAIN * (1 - LOAD_GAIN_LOST_AT_LIMIT * min(share, 1.0)) * self.peak * rise
        lasting = LASTING_GAIN * max(min(self.lasting, share) - LASTING_FROM_SHARE, 0.0)
        return share + arriving + lasting + PEAK_GAIN * (self.peak - 1)


def best_do_mg_l(urgency: float, dearness: float, saturation_mg_l: float) -> float:
    """Maximises ``worth · DO / (K + DO) - dearness / (saturation - DO)``: what nitrifiers gain less what air costs."""
    worth_kwh_kg = PAR_WORTH_KWH_KG * math.exp(WORTH_GAIN * (urgency - PAR_URGENCY))
    dearness = min(max(dearness, DEARNESS_RANGE[0]), DEARNESS_RANGE[1])
    ratio = math.sqrt(dearness / (worth_kwh_kg * NITRIFIER_HALF_SATURATION_MG_L))
    return (saturation_mg_l - ratio * NITRIFIER_HALF_SATURATION_MG_L) / (1 + ratio)


def _weight(elapsed_s: float, memory_s: float) -> float:
    return -math.expm1(-elapsed_s / memory_s)
