import pytest

from wetsky.errors import UsageError
from wetsky.physics.site import Conditions, parse_site
from wetsky.store.step import digest
from wetsky.workflow.file import parse_season


# The US Standard Atmosphere of 1976, by geopotential height.
@pytest.mark.parametrize(
    ("altitude_m", "kelvin", "hpa"),
    [(0, 288.15, 1013.25), (2000, 275.15, 794.95), (5000, 255.65, 540.20)],
)
def test_the_defaults_are_the_standard_atmosphere(altitude_m, kelvin, hpa):
    site = parse_site({"altitude_m": altitude_m, "pwv_mm": 5})
    assert (site.temperature_k, site.pressure_hpa) == pytest.approx((kelvin, hpa), abs=0.02)


@pytest.mark.parametrize("form", ["{}", "{{ {} }}"])
def test_a_site_reads_from_text(form):
    text = form.format("altitude_m=2100, pwv_mm = 5,temperature_k=283,pressure_hpa=790")
    assert parse_site(text) == Conditions(2100, 5, 283, 790)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"altitude_m": 5601}, "altitude_m must be from 0 to 5600"),
        ({"altitude_m": float("nan")}, "altitude_m must be from"),
        ({"pwv_mm": 0.09}, "pwv_mm must be from 0.1 to 50"),
        ({"pwv_mm": 51}, "pwv_mm must be from"),
        ({"pwv_mm": "5"}, "pwv_mm must be a number"),
        ({"pwv_mm": True}, "pwv_mm must be a number"),
        ({"temperature_k": 10}, "give kelvin"),
        ({"pressure_hpa": 1013}, "not corrected to sea level"),
        ({"pwv": 5}, "did you mean `pwv_mm`"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(UsageError, match=message):
        parse_site({"altitude_m": 2100, "pwv_mm": 5} | changes)


def test_a_season_keeps_its_site_and_is_keyed_by_it():
    def season(pwv_mm):
        site = {"altitude_m": 2100, "pwv_mm": pwv_mm}
        return parse_season({"instrument": "python-v", "site": site})

    assert parse_season(season(5).model_dump(include={"instrument", "site"})) == season(5)
    assert digest(season(5)) == digest(season(5.0)) != digest(season(6))
