"""The public names of the flags, and their page in the manual."""

import re

from docs.write_flag_tables import PAGE, current, flags_and_rules
from tests.helpers import grid
from xr_extremal import Flag
from xr_extremal._diagnostics.rule import RULES
from xr_extremal._engine.inherited import TRAVELLING


def test_warns_joins_all_but_the_quiet_flags():
    assert ~Flag.WARNS == Flag.NO_DATA | Flag.CONSTANT | Flag.MISSING | Flag.CLIPPED


def test_warns_is_no_bit_of_its_own():
    assert [flag.value for flag in Flag] == [1 << i for i in range(len(Flag))]
    attrs = grid(400).extremal.fit(20).flag.attrs
    assert list(attrs["flag_masks"]) == list(Flag)
    assert "warns" not in attrs["flag_meanings"]


def test_the_manuals_tables_are_current():
    page = PAGE.read_text("utf-8")
    assert page == current(page), "run python -m docs.write_flag_tables"


def test_each_rule_is_in_the_manuals_tables():
    tables = flags_and_rules()
    for rule in RULES.values():
        section = tables.split(f"### {rule.flag.name}\n")[1].split("###")[0]
        assert rule.finding.replace("``", "`").replace("|", r"\|") in section


def test_the_manual_lists_the_flags_that_travel():
    section = PAGE.read_text("utf-8").split("## Flags that travel")[1].split("##")[0]
    assert {Flag[name] for name in re.findall(r"`([A-Z_]+)`", section)} == set(TRAVELLING)
