"""Rewrite the generated part of flags.md from the flags and their rules.

Run ``python -m docs.write_flag_tables`` from the repository's root.
"""

from pathlib import Path

from xr_extremal import Flag
from xr_extremal._diagnostics.rule import RULES
from xr_extremal._flags import describe

PAGE = Path(__file__).with_name("flags.md")
BEGIN, END = "<!-- write_flag_tables.py: begin -->", "<!-- write_flag_tables.py: end -->"


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", r"\|") for c in one) + " |" for one in lines)


def sentence(text: str) -> str:
    """A path or a Greek symbol keeps its case."""
    first = text.split()[0]
    text = text[0].upper() + text[1:] if first.isascii() and first.isalpha() else text
    return text.removesuffix(".") + "."


def flags_and_rules() -> str:
    rows, sections = [], []
    for flag in Flag:
        meaning, advice, warns = describe(flag)
        rows.append([f"`{flag.name}`", str(flag.value), "yes" if warns else "no", meaning, advice])
        rules = [rule for _, rule in sorted(RULES.items()) if rule.flag is flag]
        found = [[rule.finding.replace("``", "`"), sentence(rule.source)] for rule in rules]
        if found:
            sections += [f"### {flag.name}", table(["Set if", "Source of the cut-offs"], found)]
    overview = table(["Flag", "Bit", "Warns", "Meaning", "What to do"], rows)
    return "\n\n".join([overview, "## The rules behind each flag", *sections])


def current(page: str) -> str:
    before, rest = page.split(BEGIN)
    return f"{before}{BEGIN}\n\n{flags_and_rules()}\n\n{END}{rest.split(END)[1]}"


if __name__ == "__main__":
    PAGE.write_text(current(PAGE.read_text("utf-8")), "utf-8")
