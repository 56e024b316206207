"""Takes away what people put around a table: Markdown's fences and rules, and lines of prose."""

import re

Lines = dict[int, str]  # by their numbers

_FENCE = re.compile(r"\s*(```|~~~|\"\"\"|\'\'\')")
_RULE = re.compile(r"(?=.*([-=_*])\1\1)[\s|:+=_*-]+")
_WORD = re.compile(r"[^\W\d_]{2}")
_VALUE = re.compile(r"[(\[]*[+-]?(\.?\d[\d.e+ij-]*|[ij])[)\]]*", re.IGNORECASE)
_MISSING = re.compile(r"[+-]?(nan\w*|inf\w*|na|n/a|#.*)", re.IGNORECASE)


def without_notes(lines: Lines, doubts: list[str]) -> Lines:
    """A last row that is short or mistyped is no note, and is left to be refused."""
    lines = {number: line for number, line in _fenced(lines).items() if not _RULE.fullmatch(line)}
    numbers = list(lines)
    opening = (
        n for n in numbers if re.match(r"\s*(\w+ ?= ?)?([\w.]+\()?\[[\s\[(+\d.-]", lines[n] + " ")
    )
    if first := next(opening, None):  # a literal; a table's titles are found with its header
        while numbers[0] < first and _is_prose(lines[numbers[0]]):
            del lines[numbers.pop(0)]
    rows = [line for line in lines.values() if not _is_prose(line)]
    while rows and _is_prose(last := lines[numbers[-1]]) and not _is_like(last, rows[-1]):
        if len(_tokens(last)) == 1:
            doubts.append(
                f"line {numbers[-1]} was read as a note; if it is a user, give its values"
            )
        del lines[numbers.pop()]
    return lines


def _fenced(lines: Lines) -> Lines:
    """Of the parts between fences, the one with the most values."""
    parts: list[Lines] = [{}]
    for number, line in lines.items():
        if _FENCE.match(line):
            parts.append({})
        else:
            parts[-1][number] = line
    return max(parts, key=lambda part: sum(map(_values, part.values())))


def _tokens(line: str) -> list[str]:
    return re.findall(r"[^\s,;|\"]+", line)


def _values(line: str) -> int:
    return sum(bool(_VALUE.fullmatch(token)) for token in _tokens(line))


def _is_prose(line: str) -> bool:
    """It has words, and is not a name followed by values."""
    tokens = _tokens(line)
    if not _WORD.search(line) or "[" in line or "]" in line or all(map(_MISSING.fullmatch, tokens)):
        return False
    if any(_VALUE.fullmatch(t) and t[0].isdigit() and t.rstrip(")")[-1] in "ij" for t in tokens):
        return line.rstrip()[-1] in ".!?"
    return 2 * _values(line) <= len(tokens)


def _is_like(line: str, row: str) -> bool:
    """Whether it is laid out as the table's `row` is."""
    mark = next((mark for mark in ";\t|," if mark in row.strip().rstrip(";")), None)
    cells, theirs = (text.strip().strip("|;").split(mark) for text in (line, row))
    if any(_MISSING.fullmatch(cell.strip()) for cell in cells[1:]):
        return True
    named = not _VALUE.match(theirs[0].strip(' "'))
    valued = [bool(_VALUE.fullmatch(cell.strip(' "'))) for cell in cells]
    if mark is None:
        return len(cells) == len(theirs) and (valued[0] or (named and any(valued)))
    terse = len(cells) == len(theirs) and not any(" " in cell.strip() for cell in cells[1:])
    return len(cells) > 1 and (
        valued[0] or (named and (valued[1] or terse)) or (terse and any(valued))
    )
