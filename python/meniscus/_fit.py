"""Fits the calibrated model and the transport laws to a fluid of CoolProp (Bell and others, coolprop.org)."""

import contextlib
import itertools
from typing import Any

import numpy as np
from scipy.optimize import brentq, least_squares

from ._types import Array, Table

R = 8.314462618
# The largest M for which a(T) is convex at every temperature.
LARGEST_M = 0.947
# A narrow fit of a transport law is held in shape by the other states, which count this much.
OTHER_WEIGHT = 0.1
State = tuple[float, float, float, str, float]
TRANSPORT = {"shear_viscosity": "V", "thermal_conductivity": "L"}


def rounded(values: Any, digits: int = 10) -> Any:
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values).tolist()


def measured(fluid: str, quantity: str, *state: Any) -> float:
    """CoolProp's value, or NaN where it has none."""
    from CoolProp.CoolProp import PropsSI

    with contextlib.suppress(ValueError):
        return float(PropsSI(quantity, *state, fluid))  # type: ignore[call-overload]
    return np.nan


def saturated(fluid: str, quantity: str, temperatures: Array, quality: int = 0) -> Array:
    return np.array([measured(fluid, quantity, "T", temperature, "Q", quality) for temperature in temperatures])


class Cubic:
    """The equation of state without its shift, in the packing y = b/v."""

    def __init__(self, constants: Table, attraction: Array) -> None:
        self.critical, self.attraction = constants["critical_temperature"], attraction
        self.covolume = 0.07780 * R * self.critical / constants["critical_pressure"]

    def coupling(self, temperature: float) -> float:
        """a/(bRT)."""
        t, (strength, power) = temperature / self.critical, self.attraction
        return float(0.45724 / 0.07780 * t ** (2 * power - 3) * np.exp(strength * (1 - t ** (2 * power))))

    def packings(self, temperature: float, pressure: float) -> Array:
        """The vapour's and the liquid's packing, which are the same if only one phase can exist."""
        k, p = self.coupling(temperature), pressure * self.covolume / (R * temperature)
        roots = np.roots([k - 1 - p, 2 - k + 3 * p, 1 - p, -p])
        possible = [root.real for root in roots if abs(root.imag) < 1e-12 and 0 < root.real < 1]
        return np.array([min(possible), max(possible)])

    def saturation_pressure(self, temperature: float) -> float:
        k, scale = self.coupling(temperature), R * temperature / self.covolume

        def pressure(y: Array) -> Array:
            return scale * (y / (1 - y) - k * y**2 / (1 + 2 * y - y**2))

        def imbalance(log_pressure: float) -> float:
            y = self.packings(temperature, np.exp(log_pressure))
            cohesion = np.log((1 + (1 - np.sqrt(2)) * y) / (1 + (1 + np.sqrt(2)) * y)) / np.sqrt(8)
            return float(np.diff(np.log(y / (1 - y)) + k * cohesion + np.exp(log_pressure) / (scale * y))[0])

        highest, lowest = pressure(np.linspace(0, 0.253, 999)).max(), pressure(np.linspace(0.253, 0.95, 999)).min()
        return float(np.exp(brentq(imbalance, np.log(max(lowest, 1e-9 * highest)), np.log(highest), xtol=1e-14)))


def fit_constants(fluid: str) -> Table:
    """The critical point, and a cubic for the ideal gas's c_p from 0.4 to 2 T_c."""
    names = {"molar_mass": "M", "critical_temperature": "Tcrit", "critical_pressure": "pcrit"}
    constants = {
        key: rounded(measured(fluid, name), 7) for key, name in (names | {"acentric_factor": "acentric"}).items()
    }
    if np.isnan(constants["molar_mass"]):
        raise ValueError(f"CoolProp knows no pure fluid called {fluid!r}")
    reduced, critical = np.linspace(0.4, 2, 33), constants["critical_temperature"]
    values = np.array([measured(fluid, "Cp0molar", "T", t * critical, "Dmolar", 1e-9) for t in reduced])
    cubic = fit_linear(np.vander(reduced, 4, increasing=True) / values[:, None], values / values)
    return constants | {"heat_capacity": rounded(cubic / critical ** np.arange(4))}


def fit_linear(terms: Array, values: Array) -> Array:
    """Least squares over the rows that have a value."""
    known = np.isfinite(values)
    return np.linalg.lstsq(terms[known], values[known], rcond=None)[0]


def fit_attraction(fluid: str, constants: Table, temperatures: Array) -> Array:
    pressures = saturated(fluid, "P", temperatures)

    def errors(attraction: Array) -> Array:
        return np.log([Cubic(constants, attraction).saturation_pressure(t) for t in temperatures] / pressures)

    return least_squares(errors, [0.3, 0.85], bounds=([0, 0.01], [10, LARGEST_M])).x


def transport_states(cubic: Cubic, fluid: str, temperatures: Array) -> list[State]:
    """The weight, T and the model's own packing of each state, and the input that names it to CoolProp."""
    states = []
    for temperature in temperatures:
        packings = cubic.packings(temperature, cubic.saturation_pressure(temperature))
        states += [(1.0, temperature, y, "Q", quality) for y, quality in zip(packings, (1.0, 0.0), strict=True)]
    below = temperatures[temperatures <= 0.9 * cubic.critical][::2]
    for temperature in [*below, *np.array([1.1, 1.2, 1.3]) * cubic.critical]:
        boiling = cubic.saturation_pressure(temperature) if temperature < cubic.critical else np.inf
        for pressure in measured(fluid, "pcrit") * np.array([1e-4, 1e-3, 0.01, 0.05, 0.2, 0.5, 1, 2, 3]):
            if abs(pressure / boiling - 1) >= 0.2:
                y = cubic.packings(temperature, pressure)[int(pressure > boiling)]
                states.append((0.2, temperature, y, "P", pressure))
    return states


def other_states(cubic: Cubic, fluid: str, temperatures: Array) -> list[State]:
    return [(OTHER_WEIGHT * state[0], *state[1:]) for state in transport_states(cubic, fluid, temperatures)]


def fit_gas_transport(fluid: str, table: Table) -> Table:
    """The laws of a calibrated fluid for 250 to 500 K and up to 300 bar, where it is far above its critical point."""
    cubic = Cubic(table, np.array(table["calibration"]["attraction"]))
    states = other_states(cubic, fluid, np.linspace(0.7, 0.95, 6) * cubic.critical)
    for temperature, pressure in itertools.product(np.linspace(250, 500, 11), [1e4, 1e5, 1e6, 3e6, 1e7, 2e7, 3e7]):
        states.append((1.0, temperature, cubic.packings(temperature, pressure)[0], "P", pressure))
    return {key: rounded(fit_transport(cubic, fluid, quantity, states)) for key, quantity in TRANSPORT.items()}


def fit_transport(cubic: Cubic, fluid: str, quantity: str, states: list[State]) -> Array | None:
    """A, k, G, C, D and E of A t^k + G y exp(C y + D y² + E y⁴/t), if CoolProp has the property."""
    rows = [
        (weight, temperature / cubic.critical, y, measured(fluid, quantity, "T", temperature, *state))
        for weight, temperature, y, *state in states
    ]
    weights, t, y, values = np.array([row for row in rows if row[3] > 0]).reshape(-1, 4).T
    is_dilute, is_dense = y < 0.01, y > 0.3
    if min(is_dilute.sum(), is_dense.sum()) < 5:
        return None
    dilute, dense = np.column_stack([t**0, np.log(t)]), np.column_stack([y**0, y, y**2, y**4 / t])
    first = fit_linear(dilute[is_dilute], np.log(values[is_dilute]))
    second = fit_linear(dense[is_dense], np.log(((values - np.exp(dilute @ first)) / y)[is_dense]))

    def errors(law: Array) -> Array:
        return weights * np.log((np.exp(dilute @ law[:2]) + y * np.exp(dense @ law[2:])) / values)

    law = least_squares(errors, [*first, *second]).x
    law[[0, 2]] = np.exp(law[[0, 2]])
    return law


def fit(fluid: str, constants: Table | None = None, coldest: float | None = None) -> Table:
    """A case's `[fluid]`, without what CoolProp has no data for. `constants` replace CoolProp's own.

    With `coldest`, the fits are for reference temperatures from there up to the usual range.
    """
    table = dict(constants or fit_constants(fluid))
    critical = measured(fluid, "Tcrit")
    span = [np.floor(100 * max(0.5 * critical, measured(fluid, "Ttriple"))) / 100, np.ceil(95 * critical) / 100]
    temperatures, hotter = np.linspace(span[0] + 0.01, span[1], 19), np.array([])
    if coldest is not None:
        # A run may be warmer than its reference temperature, so the fits reach a little further.
        span, warmest = [coldest, span[0]], span[0] + 0.05 * critical
        temperatures, hotter = np.linspace(coldest + 0.02, warmest, 19), temperatures[temperatures > warmest]
    tau = 1 - temperatures / table["critical_temperature"]
    attraction = fit_attraction(fluid, table, temperatures)
    cubic = Cubic(table, attraction)
    states = transport_states(cubic, fluid, temperatures)
    if hotter.size:
        states = [state for state in states if state[1] < cubic.critical] + other_states(cubic, fluid, hotter)
    for key, quantity in TRANSPORT.items():
        if (law := fit_transport(cubic, fluid, quantity, states)) is not None:
            table[key] = {"law": rounded(law)}
    densities, tensions = saturated(fluid, "Dmolar", temperatures), saturated(fluid, "I", temperatures)
    if np.isfinite(tensions).sum() > 9:
        quartic = np.vander(np.cbrt(tau), 5, increasing=True) / densities[:, None]
        table["calibration"] = {
            "range": rounded(span),
            "attraction": rounded(attraction),
            "liquid_density": rounded(fit_linear(quartic, densities / densities)),
            "surface_tension": rounded(
                fit_linear(np.column_stack([tau**0, np.log(tau), tau, tau**2]), np.log(tensions))
            ),
        }
    return table
