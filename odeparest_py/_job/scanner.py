"""Split ALGOL 60 text into symbols."""

import re
from collections.abc import Callable
from itertools import pairwise

from odeparest_py._job.symbols import (
    KEYWORDS,
    LONE_E,
    NAME,
    NESTING,
    NUMBER,
    OPERATORS,
    OTHER,
    PROCEDURE,
    QUOTED_KEYWORDS,
    SPECIFIERS,
    STRING,
    TEN,
    TYPES,
    JobError,
    Symbol,
    key_of,
)

MAX_SYMBOLS = 100_000
MAX_NAME = 200
MAX_STRING = 1000

# Blanks may stand anywhere in a number (Revised Report 2.3), but not before a letter for its ten.
_DIGITS = r"[0-9](?:\s*+[0-9])*+"
_DECIMAL = rf"{_DIGITS}(?:\s*+\.(?:\s*+{_DIGITS})?)?|\.\s*+{_DIGITS}"
_EXPONENT = rf"\s*+[-+−]?\s*+{_DIGITS}"
_NUMBER = rf"(?:{_DECIMAL})(?:(?:[eEdD]|\s*+(?:{TEN})){_EXPONENT})?|(?:{TEN}){_EXPONENT}"

_QUOTE = "['\"‘’“”`]"
_STRING_QUOTES = {
    "{": "}",
    "'('": "')'",
    '"("': '")"',
    "|<": "|>",
    "<<": ">>",
    "≮": "≯",
    "«": "»",
    "“": "”",
    "‘": "’",
    "`": "'",
    "$": "$",
}
_OPENING = "|".join(map(re.escape, _STRING_QUOTES))
_PIECE = re.compile(
    rf"(?P<blank>\s+)|(?P<word>[^\W\d_₀-₉][^\W₀-₉]*)|(?P<number>{_NUMBER})"
    rf"|{_QUOTE}(?P<quoted>[A-Za-z/][A-Za-z ]{{0,12}}){_QUOTE}"
    rf"|(?P<opening>{_OPENING})(?!(?<=[\"'])\)\s*;)"  # not the string in PRINTTEXT("(");
    rf"""|(?P<string>"[^"\n]{{0,{MAX_STRING}}}"|'[^'\n]{{0,{MAX_STRING}}}')"""
    rf"|(?P<operator>{'|'.join(map(re.escape, sorted(OPERATORS, key=len, reverse=True)))})|.",
    re.DOTALL,
)
_JOB_CARD = re.compile(r"\A\s*[A-Za-z] ?[0-9]+\.[0-9]+ *,[\w ,]*$", re.MULTILINE)
_UNDERLINED = re.compile("(?:[A-Za-z]\u0332)+")
_QUOTED_CLOSER = re.compile(rf"(?i);|\Z|{_QUOTE}(?:end|else){_QUOTE}")  # of the comment after END
_CLOSER = re.compile(rf"{_QUOTED_CLOSER.pattern}|\b(?:end|else)\b")
# What follows the ")" of a parameter delimiter such as ") step size:(".
_WORDY_COMMA = re.compile(r"\s*+[^\W\d_](?:[^\W\d_]|\s)*+:\s*+\(")
# What can start a tape but no statement: a number that is no label, a name with "=", or a text.
_DATUM = re.compile(
    rf"\s*+(?:[-+−.0-9](?![0-9]*+\s*+:)|[\w ]++=|'(?!(?:{'|'.join(KEYWORDS)}|go ?to|go)'))",
    re.IGNORECASE,
)
_OPERAND_ENDS = {NAME, NUMBER, ")", "]", "true", "false"}


def plain_text(text: str) -> str:
    """Remove the job card and line numbers of a compiler's listing; quote what is underlined."""
    lines = _JOB_CARD.sub(lambda card: "\n" * card[0].count("\n"), text).split("\n")
    numbered = [re.match(r"\s*+(?:[0-9]{1,6}(?:\s|$)|$)", line) for line in lines]
    if all(numbered):
        lines = [number.string[number.end() :] for number in numbered if number]
    return _UNDERLINED.sub(lambda word: f"'{word[0][::2]}'", "\n".join(lines))


def is_mostly_quoted(text: str) -> bool:
    marks = re.findall(rf"(?i)({_QUOTE}?)\b(?:begin|end|proc|procedure)\b", text)
    return 2 * marks.count("") < len(marks)


class Scanner:
    """With `only_quoted` a bare word is always a name. Otherwise its place decides.

    `data` is what follows the program's last END, and starts on the line `data_line`.
    """

    def __init__(self, text: str, only_quoted: bool) -> None:
        self.data = ""
        self.data_line = 0
        self._text = text
        self._blocks = 0  # that are open
        self._square_brackets = 0
        self._only_quoted = only_quoted
        self._position = 0
        self._line = 1
        self._symbols: list[Symbol] = []
        self._in_for_clause = self._begin_is_declared = False
        self._procedure_names: set[str] = set()  # and their beginnings

    def scan(self) -> list[Symbol]:
        """Return the symbols, without the comments."""
        while piece := _PIECE.match(self._text, self._position):
            line = self._line
            text = self._take(piece.end())
            if piece["blank"]:
                continue
            if string := self._string(piece, line):
                self._add(string)
                continue
            kind = self._kind_of(piece)
            if kind == "comment":
                self._take(self._text.find(";", self._position) + 1 or len(self._text))
                continue
            self._blocks += NESTING.get(kind, 0)
            self._square_brackets += {"[": 1, "]": -1}.get(kind, 0)
            if kind == "end":
                text += self._take_end_comment(_QUOTED_CLOSER if piece["quoted"] else _CLOSER)
            if kind == NUMBER:
                text = "".join(text.split())
            if kind == ")" and self._take_wordy_comma():
                kind = text = ","
            if kind in ("for", "do", ";"):
                self._in_for_clause = kind == "for"
            self._add(Symbol(kind, piece["quoted"] or text if kind == NAME else text, line))
        return self._symbols

    def _take_end_comment(self, closers: re.Pattern[str]) -> str:
        """Take what follows an END. After the program's last, that is its first data tape.

        Words on the line of that END stay a comment, so that END TEST 2 is no datum.
        """
        closer = next(closers.finditer(self._text, self._position))
        if not self._is_last_end(closer):
            return self._take(closer.start())
        same_line = self._text[self._position :].partition("\n")[0]
        comment = ""
        if re.match(r"[^\w']*[^\W\d]", same_line):
            comment = self._take(self._position + len(same_line))
        self.data_line = self._line
        self.data = self._take(len(self._text))
        return comment

    def _is_last_end(self, closer: re.Match[str]) -> bool:
        """A job may leave out its outer BEGIN and END, and so go on after its first block."""
        first = next((s.kind for s in self._symbols if s.kind not in (NAME, NUMBER, ":")), "")
        if self._blocks or first != "begin":
            return False
        later_lines = self._text[self._position : closer.start()].partition("\n")[2]
        is_within_text = later_lines.count("'") % 2 == 1
        if not closer[0] or is_within_text or re.search("[0-9]", later_lines):
            return True
        return closer[0] == ";" and _DATUM.match(self._text, closer.end()) is not None

    def _take_wordy_comma(self) -> bool:
        """Take the rest of a parameter delimiter, whose words may look like keywords.

        Among bounds, ``(n) div k:(m)`` is none.
        """
        rest = _WORDY_COMMA.match(self._text, self._position)
        if rest is None or (self._square_brackets and _has_keyword(rest[0])):
            return False
        self._take(rest.end())
        return True

    def _string(self, piece: re.Match[str], line: int) -> Symbol | None:
        """Return the string that starts with `piece`, if one does. Strings may be nested."""
        opening = piece["opening"]
        if word := piece["quoted"]:
            is_keyword = key_of(word) in (*QUOTED_KEYWORDS, "go", "to")
            opens_another = piece[0][-1] in "‘“" or piece[0][-2:] == " `"
            if is_keyword and not opens_another and not self._is_quoted_parameter(word):
                return None
            if piece[0][0] not in _STRING_QUOTES:
                return Symbol(STRING, piece[0], line, word)
            opening = piece[0][0]
        if opening:
            return self._nested_string(opening, piece.start() + len(opening), line)
        if piece["string"]:
            return Symbol(STRING, piece[0], line, piece[0][1:-1])
        return None

    def _nested_string(self, opening: str, start: int, line: int) -> Symbol | None:
        closing = _STRING_QUOTES[opening]
        quotes = re.compile(f"{re.escape(closing)}|{re.escape(opening)}")
        depth = 1
        for quote in quotes.finditer(self._text, start, start + MAX_STRING):
            depth += -1 if quote[0] == closing else 1
            if depth == 0:
                self._take(quote.end())
                inside = self._text[start : quote.start()]
                return Symbol(STRING, opening + inside + closing, line, inside)
        return None

    def _is_quoted_parameter(self, word: str) -> bool:
        """Whether a word in quotes is a string, as in PR("END"), and not a keyword."""
        if self._kinds(1) not in (["("], [","]) or not self._followed_by(r"\s*[,)]"):
            return False
        is_printed = any(symbol.key == "printtext" for symbol in self._symbols[-2:])
        return is_printed or key_of(word) not in ("true", "false")

    def _kind_of(self, piece: re.Match[str]) -> str:
        if piece["word"]:
            kind = KEYWORDS.get(piece["word"].lower(), NAME)
            if self._only_quoted and kind not in ("true", "false"):
                kind = NAME
        elif piece["quoted"]:
            word = key_of(piece["quoted"])
            kind = QUOTED_KEYWORDS.get(word, NAME if word in ("go", "to") else OTHER)
        else:
            return NUMBER if piece["number"] else OPERATORS.get(piece["operator"], OTHER)
        if kind == "begin" and self._kinds(1) == ["procedure"]:
            self._begin_is_declared = True
        return kind if kind in (NAME, OTHER) or self._is_keyword(kind, piece[0]) else NAME

    def _is_keyword(self, kind: str, word: str) -> bool:
        """Whether a word stands for `kind` here.

        The listing has the names BEGIN, END ITERATION, RESET STEP, VAL and READ OBS AND PAR.
        """
        [before] = self._kinds(1) or [";"]
        if before == "procedure" or self._kinds(2) == ["procedure", NAME]:
            return False
        if before == "goto":
            return kind == "if"
        if before == NAME and self._symbols[-1].key + key_of(word) in self._procedure_names:
            return False
        if kind in ("value", "string", "label") and self._followed_by(r"[\w ]*+(?::|\[)"):
            return False
        if kind in SPECIFIERS:
            compound = before == "own" or (before in TYPES and kind in ("array", "procedure"))
            starts_item = compound or before in (";", "begin")
            return starts_item and self._followed_by(rf"\s*{_QUOTE}?[^\W\d]")
        if kind == "begin":
            return not (self._begin_is_declared and self._followed_by(rf"\s*(;|{_QUOTE}?end\b)"))
        if kind == "end":
            return not self._is_label(word)
        if kind in ("step", "until", "while"):
            return self._in_for_clause and before in _OPERAND_ENDS
        if kind in ("∧", "∨", "⊃", "≡", "÷"):
            return before in _OPERAND_ENDS and self._symbols[-1].key != "readobs"
        if kind == "¬":
            return before != NAME and not self._followed_by(r"\s*[,;:)\[\]]")
        return True

    def _is_label(self, first_word: str) -> bool:
        """Whether a label such as END ITERATION, to which the job jumps, starts with the word."""
        rest = re.compile(r"[\w ]{0,80}(?=:(?!\s*=))").match(self._text, self._position)
        if rest is None:
            return False
        label = " *".join([first_word, *rest[0].split()])
        jump = rf"(?i)go ?to{_QUOTE}?\s*{label}\b"
        return key_of(rest[0]) == "iteration" or re.search(jump, self._text) is not None

    def _add(self, symbol: Symbol) -> None:
        """Append `symbol`, or join it to the symbols of which it is the rest."""
        symbols = self._symbols
        is_digits = symbol.kind == NUMBER and symbol.text.isascii() and symbol.text.isalnum()
        if self._kinds(1) == [NAME] and (symbol.kind == NAME or is_digits):
            symbol = symbols[-1]._replace(text=f"{symbols.pop().text} {symbol.text}")
            if symbol.key == "goto":
                symbol = symbol._replace(kind="goto")
        elif self._kinds(1) == [":"] and symbol.kind == "=":
            symbol = symbols.pop()._replace(kind=":=", text=":=")
        if symbol.kind == NAME and self._kinds(1) == ["procedure"]:
            self._procedure_names.add(symbol.key)
        if symbol.kind in (NAME, NUMBER) and len(symbol.text) > MAX_NAME:
            raise JobError(symbol.line, f"a name or number is over the limit of {MAX_NAME} letters")
        if len(symbols) == MAX_SYMBOLS:
            raise JobError(symbol.line, f"the job is over the limit of {MAX_SYMBOLS:,} symbols")
        symbols.append(symbol)

    def _take(self, end: int) -> str:
        taken = self._text[self._position : end]
        self._position = end
        self._line += taken.count("\n")
        return taken

    def _kinds(self, count: int) -> list[str]:
        return [symbol.kind for symbol in self._symbols[-count:]]

    def _followed_by(self, pattern: str) -> bool:
        return re.compile(pattern, re.IGNORECASE).match(self._text, self._position) is not None


def _has_keyword(words: str) -> bool:
    return not KEYWORDS.keys().isdisjoint(re.findall(r"\w+", words.lower()))


def declared_names(symbols: list[Symbol]) -> set[str]:
    """Return the keys of the variables, switches, procedures and labels that `symbols` declare."""
    keys = set()
    in_declaration = False
    for before, symbol in pairwise(symbols):
        if before.kind in (*TYPES, ";"):
            in_declaration = before.kind != ";"
        is_variable = in_declaration and before.kind in (*TYPES, ",")
        if is_variable or symbol.kind == PROCEDURE or before.kind == "switch":
            keys.add(symbol.key)
        elif symbol.kind == ":" and not in_declaration:
            keys.add(before.key)
    return keys


def with_lone_e_as_ten(symbols: list[Symbol], is_known: Callable[[str], bool]) -> list[Symbol]:
    """Read ``e-4`` or ``e4`` as a number, unless that ``e`` or ``e4`` is a name that is known."""
    joined: list[Symbol] = []
    place = 0
    while place < len(symbols):
        symbol = symbols[place]
        length = 3 if symbol.text in ("e", "E") else 1
        spelled = "".join(part.text for part in symbols[place : place + length])
        if re.fullmatch(LONE_E, spelled) and not is_known(symbol.text):
            symbol = _with_mantissa(joined, Symbol(NUMBER, spelled, symbol.line))
            place += length - 1
        joined.append(symbol)
        place += 1
    return joined


def _with_mantissa(before: list[Symbol], exponent: Symbol) -> Symbol:
    """Join an exponent to the digits before a blank, taking them off `before`."""
    if before and before[-1].kind == NUMBER and re.fullmatch(_DECIMAL, before[-1].text):
        return exponent._replace(text=before.pop().text + exponent.text)
    return exponent
