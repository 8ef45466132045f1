"""Notes on what an exported equation gives, and how its subcells combine into the device."""

from atmocorr._devices.library import LENSES, LIBRARY
from atmocorr._devices.power import POWER
from atmocorr._errors import InputError
from atmocorr._export.tables.sheet import Line, Math, format_decimal
from atmocorr._models.coefficient_set import CoefficientSet

_CIRCUIT_DIGITS = 8
_DIODE_EQUATION = Math(
    "J = L_i - J0_i*(exp(V_i/nVt_i) - 1) - V_i/Rsh_i",
    r"J = L_i - \mathrm{J0}_i\,(\exp(V_i/\mathrm{nVt}_i) - 1) - V_i/\mathrm{Rsh}_i",
)
_PHOTOCURRENT = Math("L_i = SF_i*K_i*G", r"L_i = \mathrm{SF}_i\,K_i\,G")
_SERIES_POWER = Math("P = max(J*(sum(V_i) - J*Rs))", r"P = \max_J J\,(\sum V_i - J\,\mathrm{Rs})")
_INDEPENDENT_POWER = Math(
    "P = sum(w_i*max(J*(V_i - J*Rs)))", r"P = \sum w_i \max_J J\,(V_i - J\,\mathrm{Rs})"
)


def device_name(model: CoefficientSet) -> str:
    """Return the name of a set's device, followed by its lens if that is known."""
    name, entry = model.device.name, LIBRARY.get(model.device.name)
    if optics := model.source.get("optics"):
        return f"{name} behind {optics}"
    if entry and entry.plane == "direct":
        lens = f"behind {LENSES[entry.lens].description}" if entry.lens else "without a lens"
        return f"{name} {lens}"
    return name


def basis_notes(model: CoefficientSet) -> list[Line]:
    """Return the notes that lead from the printed equations to the device's SF."""
    if model.gives == POWER:
        return ["SF is a ratio of maximum power."]
    if "circuit" in model.source:
        return _circuit_notes(model)
    if model.basis == POWER:
        raise InputError(
            f"{model.name} was fitted to maximum power, which needs the circuit of "
            f"{model.device.name}. The set does not store that circuit. Give `device=`",
            code="missing-option",
        )
    return [
        "SF is a ratio of short-circuit current per unit irradiance, under the real spectrum and "
        "under the reference spectrum.",
        *_connection_notes(model),
    ]


def _connection_notes(model: CoefficientSet) -> list[Line]:
    if len(model.subcells) == 1:
        return []
    connection = model.device.connection
    weights = " : ".join(map(format_decimal, connection.weights))
    if not connection.series:
        return [f"The device's SF is the mean of the subcells' SF, with the weights {weights}."]
    formula = Math("min(SF_i J_i) / min(J_i)", r"\min(\mathrm{SF}_i\,J_i)/\min(J_i)")
    currents = ", where the subcells' reference currents ", Math("J", "J_i"), f" are {weights}."
    return [("The device's SF is ", formula, *currents)]


def _circuit_notes(model: CoefficientSet) -> list[Line]:
    circuit = model.source["circuit"]
    is_series = model.device.connection.series
    values = {
        "K_i": circuit["responsivity"],
        "J0_i": circuit["saturation_current"],
        "nVt_i": circuit["thermal_voltage"],
        "Rsh_i": circuit["shunt_resistance"],
        "Rs": [circuit["series_resistance"]],
        **({} if is_series else {"w_i": circuit["weights"]}),
    }
    listed = "; ".join(
        f"{name} = {', '.join(f'{value:.{_CIRCUIT_DIGITS}g}' for value in numbers)}"
        for name, numbers in values.items()
    )
    coupling = (
        f" Luminescent coupling adds {format_decimal(circuit['coupling'])} times the diode current "
        "of each subcell to the photocurrent of the next one."
        if circuit["coupling"]
        else ""
    )
    return [
        "The equations give each subcell's factor for short-circuit current, SF_i. They do not "
        "give the factor for maximum power. That factor is P, divided by P with every SF_i set "
        "to 1.",
        (
            "The maximum power is ",
            _SERIES_POWER if is_series else _INDEPENDENT_POWER,
            ", where the maximum is over the current J. Each subcell's voltage solves ",
            _DIODE_EQUATION,
            ", with the photocurrent ",
            _PHOTOCURRENT,
            f". G is the irradiance on the plane in W/m2.{coupling}",
        ),
        f"Circuit at {format_decimal(circuit['temperature'])} C, from the top subcell down, in "
        f"A/cm2, V and ohm cm2: {listed}.",
        "For one equation that gives power directly, fit a whole-device form, such as "
        "first-solar, on the power basis.",
    ]
