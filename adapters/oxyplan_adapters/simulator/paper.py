"""The default simulated plant: one holder, in the sizes of Jiang, Peng and Bogle's paper."""

from oxyplan_adapters.simulator.description import (
    AsuSpec,
    HolderSpec,
    LiquidSpec,
    PlantDescription,
    PlantTag,
    Prices,
    ShopSpec,
    UserSpec,
    flag_tags,
    liquid_tags,
)

_SHOP = ShopSpec(
    dephosphorisers=("DP1", "DP2"),
    decarburisers=("DC1", "DC2", "DC3"),
    ladle_furnaces=("LF1", "LF2", "LF3", "LF4"),
    degassers=("RH1", "RH2"),
    casters=("CC1", "CC2", "CC3", "CC4"),
    nominal_nm3_h=97_000,
    capacities=(5, 4),
)
_LIQUID = LiquidSpec(
    tank_nm3=2_000_000, initial_nm3=1_200_000, vaporiser_nm3_h=70_000, liquefier_nm3_h=8_000
)
_ASU_POWER = {
    "ASU1": ((60_000, 32_000), (80_000, 41_200)),
    "ASU2": ((60_000, 34_000), (70_000, 39_200), (80_000, 45_200)),
}

CONVERTERS = _SHOP.converters
TAGS = {
    "holder.level": PlantTag("Holder.Level", "Double", 600, "%"),
    "ASU1.flow": PlantTag("ASU1.Flow", "Double", 1, "Nm3/h"),
    "ASU1.setpoint": PlantTag("ASU1.Setpoint", "Double", 1, "Nm3/h"),
    "ASU2.flow": PlantTag("ASU2.Flow", "Float", 1000, "kNm3/h"),
    "ASU2.setpoint": PlantTag("ASU2.Setpoint", "Float", 1000, "kNm3/h"),
    "BF1.flow": PlantTag("BF1.Flow", "Float", 60, "Nm3/min"),
    "BF1.setpoint": PlantTag("BF1.Rate", "Int16", 0.0001, "%", scale=0.01),
    "BF2.flow": PlantTag("BF2.Flow", "Double", 1, "Nm3/h"),
    "BF2.setpoint": PlantTag("BF2.Rate", "Float", 1, "ratio"),
    "other.flow": PlantTag("Other.Flow", "Int32", 1, "Nm3/h"),
    **{f"{name}.flow": PlantTag(f"{name}.Flow", "Float", 60, "Nm3/min") for name in CONVERTERS},
    **flag_tags("running", "ASU1", "ASU2"),
    **flag_tags("remote", "ASU1", "ASU2", "BF1", "BF2"),
    "schedule.setpoint": PlantTag("Shop.Schedule", "Int16"),
    "schedule.remote": PlantTag("Shop.Remote", "Boolean"),
    "heartbeat.counter": PlantTag("Oxyplan.Heartbeat", "Int16"),
}
LIQUID_TAGS = liquid_tags(_LIQUID)
ALL_TAGS = TAGS | LIQUID_TAGS

PAPER = PlantDescription(
    name="Simulated plant",
    holder=HolderSpec(min_nm3=6_000, target_nm3=30_000, max_nm3=54_000, tanks_m3=(1_200, 800)),
    asus={
        name: AsuSpec(60_000, 80_000, ramp_nm3_h_per_min=80, initial_nm3_h=72_500.0, power=power)
        for name, power in _ASU_POWER.items()
    },
    furnaces={
        "BF1": UserSpec(22_400, min_rate=0.8, max_rate=1.2),
        "BF2": UserSpec(19_200, min_rate=0.8, max_rate=1.2),
    },
    users={"other": UserSpec(6_400)},
    shop=_SHOP,
    liquid=_LIQUID,
    prices=Prices(
        power={7: 0.11, 17: 0.16, 21: 0.11, 23: 0.06},
        liquid=0.30,
        liquid_credit=0.08,
        furnace_worth=0.15,
        furnace_extra_worth=0.04,
        usual_gas=0.052,
    ),
    tags=ALL_TAGS,
)
