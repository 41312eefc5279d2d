"""A rig file: the array, the converter's real parts, the sensors and the controller's config."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, field_validator

from suncrest.board.presets import load_board
from suncrest.errors import SuncrestError
from suncrest.pv.module import Datasheet, Module, Positive, from_database, from_datasheet
from suncrest.readers.documents import Strict, read_document, validated
from umppt.charger.battery import chosen
from umppt.settings import board_keys, controller_keys
from umppt.settings.schema import checked, merged

from ..model.battery import BatterySpec, BmsSpec
from ..model.supply import SupplySpec
from . import catalog

NonNegative = Annotated[float, Field(ge=0)]
LoadOhm = Annotated[float, Field(ge=1e-3, le=1e12)]
BatteryV = Annotated[float, Field(ge=0, le=1000)]


def _module_form(value: object) -> str:
    if isinstance(value, Module) or (isinstance(value, dict) and "I_L_ref" in value):
        return "<parameters>"
    return "<datasheet>" if isinstance(value, dict | Datasheet) else "<name>"


ModuleSpec = Annotated[
    Annotated[str, Tag("<name>")]
    | Annotated[Datasheet, Tag("<datasheet>")]
    | Annotated[Module, Tag("<parameters>")],
    Discriminator(_module_form),
]


class ModuleFile(Strict):
    """A module in a file of its own."""

    version: Literal[1] = 1
    about: str = ""
    module: ModuleSpec


class ArraySpec(Strict):
    """`strings` parallel strings of `modules` modules, each section with its own bypass diode."""

    module: ModuleSpec
    modules: Annotated[int, Field(ge=1, le=32)] = 1
    sections_per_module: Annotated[int, Field(ge=1, le=6)] = 1
    strings: Annotated[int, Field(ge=1, le=8)] = 1
    bypass_v: Annotated[float, Field(ge=0, le=2)] = 0.4

    @property
    def sections(self) -> int:
        """The count of sections in all strings."""
        return self.strings * self.modules * self.sections_per_module


class FullScale(Strict):
    """What each sensor reads at the top of its ADC's range."""

    pv_v: Annotated[float, Field(ge=1, le=2000)]
    pv_a: Annotated[float, Field(ge=0.01, le=2000)]
    out_v: Annotated[float, Field(ge=1, le=2000)]


class PlantSpec(Strict):
    """The converter as built. L and the input C default to what the controller is told."""

    inductance_uh: Annotated[float, Field(ge=1, le=1e6)] | None = None
    input_capacitance_uf: Annotated[float, Field(ge=1, le=1e6)] | None = None
    output_capacitance_uf: Annotated[float, Field(ge=1, le=1e7)]
    winding_ohm: NonNegative = 0.05
    switch_ohm: NonNegative = 0
    diode_v: Annotated[float, Field(ge=0, le=5)] = 0.5
    load_ohm: LoadOhm
    battery_v: BatteryV = 0
    battery: BatterySpec | None = None
    bms: BmsSpec | None = None
    panel_supply: SupplySpec | None = None
    inductor_max_a: Positive
    cutoff_v: Positive | None = None
    duty_delay_ms: Annotated[float, Field(ge=0, le=10)] = 0.25
    emulator_lag_ms: Annotated[float, Field(ge=0, le=1000)] = 0
    full_scale: FullScale


class SensorSpec(Strict):
    """One sensor's faults. `offset` is in its own unit, volts or amperes."""

    bits: Annotated[int, Field(ge=6, le=16)] = 12
    noise_lsb: NonNegative = 2
    offset: float = 0
    gain_error_pct: Annotated[float, Field(ge=-50, le=50)] = 0
    delay_ms: Annotated[float, Field(ge=0, le=100)] = 0
    spikes_per_s: Annotated[float, Field(ge=0, le=20)] = 0


class Sensors(Strict):
    """The three sensors."""

    pv_v: SensorSpec = SensorSpec()
    pv_a: SensorSpec = SensorSpec()
    out_v: SensorSpec = SensorSpec()


class Rig(Strict):
    """Everything about a bench but the light."""

    version: Literal[1] = 1
    about: str = ""
    array: ArraySpec
    plant: PlantSpec
    sensors: Sensors = Sensors()
    controller: dict[str, Any]
    board: dict[str, Any] = Field(default_factory=dict)

    @field_validator("controller")
    @classmethod
    def _complete(cls, given: dict[str, Any]) -> dict[str, Any]:
        return controller_keys.complete(given)

    def has_pin(self, block: str) -> bool:
        """Say whether the board uses its optional block "permit" or "load"."""
        given = self.board.get(block)
        return isinstance(given, dict) and given.get("pin") is not None

    def thermometers(self) -> dict[str, Any]:
        """Return the board's thermometers, with their defaults."""
        schema: Any = board_keys.SCHEMA["thermometers"]
        try:
            return checked(schema, self.board.get("thermometers", {}), "board.thermometers.")
        except ValueError as error:
            raise SuncrestError(str(error)) from error

    @property
    def module(self) -> Module:
        """The module's parameters, which `load_rig` has resolved."""
        assert isinstance(self.array.module, Module)
        return self.array.module


def load_rig(name: str | os.PathLike[str]) -> Rig:
    """Read a built-in rig or a rig file, and resolve its module into parameters."""
    path = catalog.locate("rig", name)
    return rig_from(read_document(path), str(name), path.parent)


def rig_from(document: dict[str, Any], source: str, folder: Path = Path()) -> Rig:
    """Check a rig's contents. A module's or a board's file is looked for in `folder`."""
    board = document.get("board", {})
    board = {"base": board} if isinstance(board, str) else board
    if isinstance(board, dict) and isinstance(board.get("base"), str):
        changes = {key: value for key, value in board.items() if key != "base"}
        shipped = load_board(board["base"], folder)
        board = merged(shipped, chosen(shipped, shipped, changes))
        document = merged({"controller": board.pop("controller", {})}, document | {"board": board})
    rig = validated(Rig, document, source)
    try:
        module = _resolved(rig.array.module, folder)
    except SuncrestError as error:
        raise SuncrestError(f"{source}: array.module: {error}") from error
    return rig.model_copy(update={"array": rig.array.model_copy(update={"module": module})})


def _resolved(spec: str | Datasheet | Module, folder: Path) -> Module:
    if isinstance(spec, str) and (
        spec in catalog.names("module") or spec.lower().endswith((".toml", ".json"))
    ):
        path = catalog.locate("module", spec) if "." not in spec else folder / spec
        spec = validated(ModuleFile, read_document(path), str(path)).module
    if isinstance(spec, str):
        return from_database(spec)
    return from_datasheet(spec) if isinstance(spec, Datasheet) else spec
