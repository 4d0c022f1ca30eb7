"""Find the tables in a sheet, and settle what each of their columns is for."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from ladderkit.netlist.errors import InputError, quoted
from ladderkit.synthesis.supply.lists import headings as role
from ladderkit.synthesis.supply.lists.headings import Heading, header_strength, heading_of, may_head_values
from ladderkit.synthesis.supply.lists.kinds import count_references, kind_in_cell
from ladderkit.synthesis.supply.lists.sheets import TITLE_ROWS, Line, Sheet

# A row is read from each column of these roles in turn. Of any other role only the best column is used.
_SEVERAL = (role.KIND, role.VALUE, role.DESCRIPTION, role.REFERENCES, role.PART_NUMBER, role.TOLERANCE)
_EMPTY = ("", "-", "–", "—", "~", "n/a", "na", "#n/a", "none", "null")
_SOLD_OUT = ("none", "out", "out of stock", "sold out")
_CELLS_TRIED = 30
_AFTER_ALL_OTHERS = 99
_LONGEST_SNIFFED = 200


def says_nothing(text: str) -> bool:
    return len(text) < 5 and text.lower() in _EMPTY


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    heading: Heading

    def cell(self, cells: list[str]) -> str:
        """This column's text in a row, or "" if it says nothing."""
        text = cells[self.index] if self.index < len(cells) else ""
        if self.heading.role == role.QUANTITY and text.lower() in _SOLD_OUT:
            return "0"
        return "" if says_nothing(text) else text


@dataclass(frozen=True)
class Table:
    """A header and the rows under it. `columns` are those in use, by role, the best first."""

    sheet: Sheet
    header: list[str]
    lines: list[Line]
    columns: dict[str, list[Column]]

    def filled(self, cells: list[str], wanted: str) -> list[tuple[str, Column]]:
        """The cells of one role that say something."""
        return [(text, column) for column in self.columns.get(wanted, ()) if (text := column.cell(cells))]

    def texts(self, cells: list[str], wanted: str) -> list[str]:
        return [text for text, _ in self.filled(cells, wanted)]


def find_tables(sheet: Sheet) -> list[Table]:
    """A header further down starts a new table, which may have other columns and units."""
    start = _first_header(sheet.lines[:TITLE_ROWS])
    if start is None:
        return []
    sections: list[tuple[Line, list[Line]]] = [(sheet.lines[start], [])]
    for line in sheet.lines[start + 1 :]:
        header, cells = sections[-1][0], line[1]
        if cells[0].lower() == "collated components:":  # KiCad has listed each part alone, and now lists it again
            sections = [(header, [])]
        elif cells == header[1]:
            continue
        elif _is_later_header(cells):
            sections.append((line, []))
        else:
            sections[-1][1].append(line)
    return [Table(sheet, header[1], lines, _columns(header, lines)) for header, lines in sections]


def _is_later_header(cells: list[str]) -> bool:
    """This is asked of every row, so the cheap tests come first."""
    first = [cell for cell in cells if cell][:_CELLS_TRIED]
    return not _has_numbers(cells) and any(map(may_head_values, first)) and header_strength(first) > 1


def _has_numbers(cells: list[str]) -> bool:
    return any(cell[:1].isdigit() for cell in cells)


def _first_header(lines: list[Line]) -> int | None:
    strengths = [header_strength(cells) for _, cells in lines]
    strong = [place for place, strength in enumerate(strengths) if strength > 1]
    weak = [place for place, strength in enumerate(strengths) if strength and not _has_numbers(lines[place][1])]
    # A title such as "Parts" also makes a weak header, so the last one is taken.
    return strong[0] if strong else weak[-1] if weak else None


def _columns(header: Line, lines: list[Line]) -> dict[str, list[Column]]:
    number, titles = header
    known = [Column(index, title, heading) for index, title in enumerate(titles) if (heading := heading_of(title))]
    columns: dict[str, list[Column]] = {}
    for column in sorted((_counting(column, lines) for column in known), key=lambda column: column.heading.rank):
        columns.setdefault(column.heading.role, []).append(column)
    for column in columns.pop(role.LOOSE, []):
        if found := _loose_role(column, set(columns), lines):
            heading = replace(column.heading, role=found, rank=_AFTER_ALL_OTHERS)
            columns.setdefault(found, []).append(replace(column, heading=heading))
    if role.KIND in columns or role.REFERENCES in columns:
        columns.pop(role.FOOTPRINT, None)
    # Eagle adds each attribute as a column in capitals, so that a board's list has both Value and VALUE.
    spelled = str if role.REFERENCES in columns else str.lower
    for group in columns.values():
        if [spelled(column.title) for column in group].count(spelled(group[0].title)) > 1:
            raise InputError(f"row {number}: two columns are headed {quoted(group[0].title.lower())}. Rename one.")
    return {name: group if name in _SEVERAL else group[:1] for name, group in columns.items()}


def _counting(column: Column, lines: list[Line]) -> Column:
    """A column of `Units` that holds whole numbers is a quantity."""
    if column.heading.role == role.UNIT and any(column.cell(cells).isdigit() for _, cells in lines[:TITLE_ROWS]):
        return replace(column, heading=replace(column.heading, role=role.QUANTITY, rank=_AFTER_ALL_OTHERS))
    return column


def _loose_role(column: Column, roles: set[str], lines: list[Line]) -> str | None:
    """What a column such as Part, Name or Comment holds in this table."""
    name = column.heading.name
    texts = [text[:_LONGEST_SNIFFED] for _, cells in lines[:TITLE_ROWS] if (text := column.cell(cells))]

    def mostly(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(text)) for text in texts) > len(texts)

    def is_designator(text: str) -> bool:
        """Few boards have a C1525, but LCSC has an order code like it for every part."""
        return bool(count_references(text)) and not re.search(r"\d{4}", text)

    if name in ("part", "parts", "component") and not roles & {role.KIND, role.REFERENCES} and mostly(is_designator):
        return role.REFERENCES
    if name in ("comment", "name", "designation", "bezeichnung") and role.REFERENCES in roles:
        return role.VALUE
    if name == "part" and role.KIND in roles and role.VALUE in roles:
        return role.PART_NUMBER
    if role.VALUE not in roles:
        is_text = mostly(lambda text: " " in text or re.fullmatch(r"(?i)[\d.,]+[pnuµμmk]\d*[fh]?", text))
        if is_text or (role.DESCRIPTION not in roles and name != "item"):
            return role.DESCRIPTION
    if name in ("component", "bauteil") or (name != "comment" and role.KIND not in roles and mostly(kind_in_cell)):
        return role.KIND
    return role.PART_NUMBER if name == "part" else None
