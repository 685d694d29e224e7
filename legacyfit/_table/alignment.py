"""Set the names in one line over the columns of a block, cell for cell, if the evidence allows."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from legacyfit._table.blocks import Block
from legacyfit._table.cells import (
    BLANKS,
    DELIMITERS,
    MOMENT,
    NUMBER,
    Row,
    cell_at,
    cells_of,
    number_of,
    trimmed,
    uncommented,
)
from legacyfit._table.vocabulary import (
    has_title_word,
    heads_labels,
    heads_measurements,
    heads_notes,
    is_prose,
)

# What leads a line of names in the files of NIST, Tecplot, SPEC and others.
_LEAD = re.compile(
    r"\s*(?:(?i:data|columns?|variables|fields|names|labels|header) ?[:=]|#L(?=\s+\S+\s+\S)|[;*]+)"
    r"\s+"
)
_OTHER_LEAD = re.compile(r"\s*(?:\w+ ?[:=]|@)\s+")  # as of a setting
_MARK = re.compile(r"#+|%+|!|//")
_WITH_UNIT = re.compile(r"[^\s\"]+(?: ?(?:\([^()]{1,40}\)|\[[^][]{1,40}\])| / \S+)?")
_PHRASE = re.compile(r"\S+(?: \S+)*")  # names that wider gaps separate
_LEAST_GRID = 5  # rows; fewer measurements may be evenly spaced by chance


class Reading(NamedTuple):
    """One way to split a line into names."""

    names: Row
    is_doubtful: bool = False  # the line is as likely a setting or a remark


class Frame(NamedTuple):
    """What the names have to match."""

    block: Block
    reach: int  # the cells of the longest row near it, if it could fill a last column of notes
    is_sheet: bool  # whose cells cannot shift


def announces_names(line: str) -> bool:
    """Whether a line starts with a word such as "Columns:"."""
    lead = _LEAD.match(line) or _LEAD.match(uncommented(line) or "")
    return lead is not None and any(map(str.isalpha, lead[0]))


def readings_of(line: str, frame: Frame) -> Iterator[Reading]:
    """Yield the ways to split a line, the likeliest first."""
    delimiter = frame.block.delimiter
    comment = uncommented(line)
    if frame.is_sheet and comment is not None and _MARK.fullmatch(cells_of(line, delimiter)[0]):
        yield Reading(cells_of(line, delimiter))
    elif delimiter == BLANKS:
        yield from _between_blanks(line, frame.block)
    elif comment is None:
        yield Reading(cells_of(_without_lead(line, delimiter), delimiter))
    else:
        yield from _delimited_comment(line, comment, frame.block)


def _without_lead(line: str, delimiter: str = BLANKS) -> str:
    """Put blanks for a comment mark and a leading word, so that the names keep their positions."""
    lead = _LEAD.match(line)
    if lead and (delimiter == BLANKS or delimiter not in lead[0]):
        return line[lead.end() :].rjust(len(line))
    comment = uncommented(line)
    if comment is None:
        return line
    return _without_lead(comment.rjust(len(line)), delimiter)


def _delimited_comment(line: str, comment: str, block: Block) -> Iterator[Reading]:
    whole = cells_of(line, block.delimiter)
    if _MARK.fullmatch(whole[0]):
        # A tab may follow the mark as a blank does; another delimiter makes it a heading.
        if block.delimiter != "\t" or _counts_rows(block):
            yield Reading(whole)
        yield Reading(whole[1:])
    else:
        yield Reading(cells_of(_without_lead(line, block.delimiter), block.delimiter))
        yield Reading(whole)  # "% yield" is a heading
    if not any(delimiter in comment for delimiter in DELIMITERS[:-1]):
        yield from _between_blanks(line, block)


def _between_blanks(line: str, block: Block) -> Iterator[Reading]:
    text = _without_lead(line)
    lead = _OTHER_LEAD.match(text)
    if lead:
        text = text[lead.end() :]
    is_doubtful = lead is not None
    for delimiter in DELIMITERS[:-1]:
        if delimiter in text:
            yield Reading(list(filter(None, cells_of(text, delimiter))), is_doubtful)
    if '"' in text:
        yield Reading(cells_of(text, BLANKS), is_doubtful)
        return
    yield Reading(_PHRASE.findall(text), is_doubtful)
    words = _WITH_UNIT.findall(text)
    if not is_prose(words) and "=" not in words:
        lacks_tabs = "\t" in block.rows[0].text and "\t" not in line
        is_title = (lacks_tabs or has_title_word(words)) and not any(map(heads_measurements, words))
        yield Reading(words, is_doubtful or is_title)


def aligned(names: Row, line: str, frame: Frame) -> Row | None:
    """Return a heading for each column, "" where it has none; None if `names` do not match."""
    block = frame.block
    if frame.is_sheet:
        return names
    if _has_quoted_row_names(names, line, block) or _has_row_numbers(names, line, block):
        return ["", *names]
    if block.delimiter == BLANKS:
        return _over_blanks(names, line, frame)
    if block.delimiter not in line:  # a comment whose names blanks separate
        if len(names) == block.width:
            return names
        return None
    named = trimmed(names)
    if max(block.dense) >= len(named) and len(names) < block.length:
        return None
    if not all(map(heads_notes, named[frame.reach :])):
        return None
    return names


def _over_blanks(names: Row, line: str, frame: Frame) -> Row | None:
    block = frame.block
    indent = _columns_before_names(line, block)
    if len(names) == block.width:
        if indent:
            return None
        return names
    if len(names) > block.width:
        if all(map(heads_notes, names[frame.reach :])):
            return names
        return None
    if indent + len(names) == block.width:  # as in a printed data frame
        return [""] * indent + names
    return _over_stamps(names, block)


def _columns_before_names(line: str, block: Block) -> int:
    """Return how many columns of a padded table end before its header starts.

    That is evidence only if the first and the last name stand over cells.
    """
    text = _without_lead(line)
    row = block.rows[0].text
    cells = list(re.finditer(r"\S+", row))
    if "\t" in line + row or "  " not in row.strip() or _LEAD.match(line):
        return 0
    if not cells[-1].start() < len(text.rstrip()) <= cells[-1].end():
        return 0
    first_name = re.search(r"\S+", text)
    assert first_name is not None
    before = sum(cell.end() < first_name.start() for cell in cells)
    is_padded = all(len(other.text) == len(row) for other in block.rows)
    if is_padded and cells[before].start() < first_name.end():
        return before
    return 0


def _over_stamps(names: Row, block: Block) -> Row | None:
    """A date and the clock time beside it may share a heading, which goes to the time."""
    cells = block.rows[0].cells
    headings = list(names)
    for place in range(len(cells) - 1):
        stamp = MOMENT.fullmatch(f"{cells[place]} {cells[place + 1]}")
        if stamp and stamp["date"] == cells[place]:
            headings.insert(place, "")
    if len(headings) == block.width:
        return headings
    return None


def _has_quoted_row_names(names: Row, line: str, block: Block) -> bool:
    """R's write.table quotes its header and row names, and gives those no heading."""
    rows = block.rows
    if not line.startswith('"') or not cell_at(names, 0):
        return False
    if any(len(row.cells) != len(names) + 1 or not row.text.startswith('"') for row in rows):
        return False
    if all(row.text.endswith(block.delimiter) for row in rows):
        return False
    if any(row.text.count('"') == 2 * len(row.cells) for row in rows):  # a writer that quotes all
        return False
    first_cells = {row.cells[0] for row in rows}
    if len(first_cells) < len(rows):
        return False
    if all(map(str.isdigit, first_cells)):
        return True
    # Other labels may have the first heading, in a header that lacks another name.
    return block.delimiter in (BLANKS, "\t") and not heads_labels(names[0])


def _has_row_numbers(names: Row, line: str, block: Block) -> bool:
    """Without quotes, a first column of 1, 2, 3 could as well be the first that is named.

    It is not, if that name is of a quantity, and the next column is a grid such as 0, 0.5, 1.
    """
    if block.delimiter not in (BLANKS, "\t") or uncommented(line) is not None:
        return False
    if not len(names) + 1 == block.width == block.length or len(block.rows) < _LEAST_GRID:
        return False
    if not (heads_measurements(names[0]) and _counts_rows(block)):
        return False
    cells = [cell_at(row.cells, 1) for row in block.rows]
    if not all(map(NUMBER.fullmatch, cells)):
        return False
    steps = np.diff(list(map(number_of, cells)))
    return bool(steps[0] != 0 and np.allclose(steps, steps[0], atol=0))


def _counts_rows(block: Block) -> bool:
    first_cells = [row.cells[0] for row in block.rows]
    return any(first_cells == list(map(str, range(n, n + len(first_cells)))) for n in (0, 1))
