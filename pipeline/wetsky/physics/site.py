"""A site, by name or by its altitude, water, temperature and pressure."""

import difflib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from numbers import Real
from typing import Annotated, Any, Literal

from wetsky.errors import UsageError
from wetsky.physics.limits import require_range

LAPSE_K_PER_M = 6.5e-3
DRY_AIR_K_PER_M = 0.034163  # g M / R
_SEA_LEVEL_K, _SEA_LEVEL_HPA = 288.15, 1013.25
# Weather and latitude move the pressure by under 10%. More is a wrong unit, or a barometer that
# is corrected to sea level.
_PRESSURE_TOLERANCE = 0.15
_HIGHEST_HPA = 1085.0  # the record at the ground

SITE_CHOICES = '"pole", "chajnantor" or a table such as { altitude_m = 2100, pwv_mm = 5 }'


@dataclass(frozen=True)
class Conditions:
    """The ground's altitude, temperature and pressure, and the precipitable water above it."""

    altitude_m: float
    pwv_mm: float
    temperature_k: float
    pressure_hpa: float


NAMED_SITES = {
    "pole": Conditions(2835.0, 0.5, 245.0, 688.0),
    "chajnantor": Conditions(5050.0, 1.0, 270.0, 555.0),
}


class _SiteKey:
    """Tells pydantic how to read and write a workflow's `site`."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic_core import core_schema  # here, so that a prediction need not import it

        writer = core_schema.plain_serializer_function_ser_schema(site_record)
        return core_schema.no_info_plain_validator_function(parse_site, serialization=writer)


Site = Annotated[Literal["pole", "chajnantor"] | Conditions, _SiteKey()]


def parse_site(value: object) -> Site:
    """A checked site, from a name, a table, or text such as "altitude_m=2100,pwv_mm=5"."""
    if isinstance(value, Conditions):
        return value
    if isinstance(value, Mapping):
        return _from_table(value)
    if isinstance(value, str) and "=" in value:
        pairs = [part.partition("=") for part in value.strip("{} ").split(",") if part.strip()]
        return _from_table({key.strip(): _number_or_text(text) for key, _, text in pairs})
    if isinstance(value, str) and value in NAMED_SITES:
        return value  # type: ignore[return-value]
    raise UsageError(f"a site must be {SITE_CHOICES}, not {value!r}")


def conditions(site: Site) -> Conditions:
    return NAMED_SITES[site] if isinstance(site, str) else site


def site_record(site: Site) -> str | dict[str, float]:
    """The site as JSON or TOML holds it, which `parse_site` reads back."""
    return site if isinstance(site, str) else asdict(site)


def site_text(site: Site) -> str:
    if isinstance(site, str):
        return site
    return (
        f"a site at {site.altitude_m:g} m ({site.pwv_mm:g} mm of water, "
        f"{site.temperature_k:.0f} K, {site.pressure_hpa:.0f} hPa)"
    )


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()


def _from_table(table: Mapping[Any, Any]) -> Conditions:
    """Temperature and pressure default to the standard atmosphere's at that altitude."""
    known = [field.name for field in fields(Conditions)]
    for key, value in table.items():
        if key not in known:
            near = difflib.get_close_matches(str(key), known, 1, 0.5)
            hint = f"did you mean `{near[0]}`?" if near else f"its keys are {', '.join(known)}"
            raise UsageError(f"a site has no key `{key}`; {hint}")
        if isinstance(value, bool) or not isinstance(value, Real):
            raise UsageError(f"a site's {key} must be a number, not {value!r}")
    if missing := [key for key in ("altitude_m", "pwv_mm") if key not in table]:
        raise UsageError(f"a site needs {' and '.join(missing)}")
    given = {key: float(value) for key, value in table.items()}
    require_range("a site's altitude_m", given["altitude_m"], 0, 5600)
    require_range("a site's pwv_mm", given["pwv_mm"], 0.1, 50)
    standard_k = _SEA_LEVEL_K - LAPSE_K_PER_M * given["altitude_m"]
    standard_hpa = _SEA_LEVEL_HPA * (standard_k / _SEA_LEVEL_K) ** (DRY_AIR_K_PER_M / LAPSE_K_PER_M)
    defaults = {"temperature_k": round(standard_k, 2), "pressure_hpa": round(standard_hpa, 2)}
    site = Conditions(**defaults | given)
    require_range("a site's temperature_k", site.temperature_k, 190, 320, too_low="give kelvin")
    require_range(
        f"at {site.altitude_m:g} m, a site's own pressure_hpa (not corrected to sea level)",
        site.pressure_hpa,
        round(standard_hpa * (1 - _PRESSURE_TOLERANCE)),
        min(round(standard_hpa * (1 + _PRESSURE_TOLERANCE)), _HIGHEST_HPA),
    )
    return site
