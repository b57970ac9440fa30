"""A more usual works: two pressure levels, compressors, an ASU run by hand, and bought oxygen.

ASU1 ─► LP ─► OC1, OC2 ─► spheres ◄─ ASU2 (by hand), ASU3 (bought), vaporiser
        │ ▲                │  │
 BF1, BF2 └───── PRV1 ◄────┘  └─► converters, other, liquefier
"""

from oxyplan_adapters.simulator.description import (
    ATMOSPHERE_BAR,
    BAR_PER_NM3_PER_M3,
    AsuSpec,
    ByHand,
    CompressorSpec,
    Contract,
    HolderSpec,
    LiquidSpec,
    LowPressureSpec,
    PlantDescription,
    PlantTag,
    Pressures,
    ShopSpec,
    UserSpec,
    flag_tags,
    liquid_tags,
)
from oxyplan_adapters.simulator.paper import PAPER

_SPHERES_M3 = (1_000, 1_000, 1_000)
_NM3_PER_MPA = 10 * sum(_SPHERES_M3) / BAR_PER_NM3_PER_M3
_PRESSURES = Pressures(min=1.8, target=2.4, max=3.0)
_LOWEST_LANCE_MPA = 1.5


def _content_nm3(gauge_mpa: float) -> float:
    return (gauge_mpa + ATMOSPHERE_BAR / 10) * _NM3_PER_MPA


_COMPRESSOR = CompressorSpec(min_nm3_h=5_000, max_nm3_h=7_500, kwh_per_nm3=0.15, start_cost=100)
_LIQUID = LiquidSpec(
    tank_nm3=1_000_000, initial_nm3=600_000, vaporiser_nm3_h=40_000, liquefier_nm3_h=4_000
)
_METERED_IN_NM3_H = ("ASU1", "ASU2", "ASU3", "BF1", "BF2", "OC1", "OC2", "PRV1")
_CONVERTERS = ("BOF1", "BOF2", "BOF3")

WORKS = PlantDescription(
    name="Simulated works",
    holder=HolderSpec(
        min_nm3=_content_nm3(_PRESSURES.min),
        target_nm3=_content_nm3(_PRESSURES.target),
        max_nm3=_content_nm3(_PRESSURES.max),
        tanks_m3=_SPHERES_M3,
        exhausted_nm3=_content_nm3(_LOWEST_LANCE_MPA),
        pressures=_PRESSURES,
    ),
    low_pressure=LowPressureSpec(
        "LP", {"OC1": _COMPRESSOR, "OC2": _COMPRESSOR}, letdown="PRV1", letdown_nm3_h=25_000
    ),
    asus={
        "ASU1": AsuSpec(
            min_nm3_h=28_000,
            max_nm3_h=42_000,
            ramp_nm3_h_per_min=100,
            initial_nm3_h=37_000,
            power=((28_000, 12_600), (42_000, 17_220)),
            header="LP",
            yields={"argon": 0.03, "nitrogen": 1.9},
        ),
        "ASU2": AsuSpec(
            min_nm3_h=18_000,
            max_nm3_h=26_000,
            ramp_nm3_h_per_min=50,
            initial_nm3_h=22_000,
            power=((18_000, 11_500), (26_000, 15_900)),
            by_hand=ByHand(step_nm3_h=1_000, notice_minutes=15, hold_minutes=120),
            yields={"argon": 0.035, "nitrogen": 1.1},
        ),
        "ASU3": AsuSpec(
            min_nm3_h=14_000,
            max_nm3_h=24_000,
            ramp_nm3_h_per_min=60,
            initial_nm3_h=18_000,
            contract=Contract(price_per_nm3=0.065, take_or_pay_nm3_h=17_000),
        ),
    },
    furnaces={
        "BF1": UserSpec(15_000, "LP", min_rate=0.8, max_rate=1.2),
        "BF2": UserSpec(10_000, "LP"),
    },
    users={"other": UserSpec(4_000)},
    shop=ShopSpec(
        dephosphorisers=(),
        decarburisers=_CONVERTERS,
        ladle_furnaces=("LF1", "LF2", "LF3"),
        degassers=("RH1", "RH2"),
        casters=("CC1", "CC2", "CC3"),
        nominal_nm3_h=48_000,
        capacities=(3,),
    ),
    floors={"argon": 1_650, "nitrogen": 78_000},
    liquid=_LIQUID,
    prices=PAPER.prices,
    tags={
        "holder.level": PlantTag(
            "Spheres.Pressure", "Float", _NM3_PER_MPA, "MPa(g)", zero=_content_nm3(0)
        ),
        **{f"{n}.flow": PlantTag(f"{n}.Flow", "Float", 1, "Nm3/h") for n in _METERED_IN_NM3_H},
        **{f"{n}.flow": PlantTag(f"{n}.Flow", "Float", 60, "Nm3/min") for n in _CONVERTERS},
        "other.flow": PlantTag("Other.Flow", "Float", 1, "Nm3/h"),
        "LP vent.flow": PlantTag("LP.VentFlow", "Float", 1, "Nm3/h"),
        "ASU1.setpoint": PlantTag("ASU1.Setpoint", "Float", 1, "Nm3/h"),
        "ASU3.setpoint": PlantTag("ASU3.Setpoint", "Float", 1, "Nm3/h"),
        "BF1.setpoint": PlantTag("BF1.Rate", "Float", 0.01, "%"),
        **flag_tags("remote", "ASU1", "ASU3", "BF1"),
        **flag_tags("running", "ASU1", "ASU2", "ASU3", "OC1", "OC2"),
        "heartbeat.counter": PlantTag("Oxyplan.Heartbeat", "Int16"),
        **liquid_tags(_LIQUID),
    },
)
