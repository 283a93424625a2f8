import pytest

from hfvol_dagster.report.words import number


@pytest.mark.parametrize(
    ("value", "form", "written"),
    [(1.5, "+.2f", "+1.50"), (-0.001, "+.2f", "+0.00"), (-0.001, ".2f", "0.00"), (-1200, ",", "\N{MINUS SIGN}1,200")],
)
def test_a_number_has_a_minus_sign_unless_it_rounds_to_zero(value, form, written):
    assert number(value, form) == written
