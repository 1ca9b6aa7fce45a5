"""A position in the text of a MATLAB file, without its comments."""

import re

from bineq_env.formats.matpower.arithmetic import Refusal

MAX_STEPS = 200_000
# Rows of plain numbers are read whole, which is far quicker, so they are counted apart.
MAX_PLAIN_ROWS = 500_000
MAX_PLAIN_NUMBERS = 10_000_000

# Ends a possessive group that can fail halfway. Before 3.11.5, Python would keep the half that it had matched.
OR_REWIND = "|(?!)"
STRING = r"""'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+\""""
_CONTINUED = "\v"  # Stands for `...` and its line end: a space to the parser, a line to the line count.
# Straight after a value, an apostrophe transposes it and opens no text.
_NOISE = re.compile(rf"'(?<=[\w)\]}}.]')'*+|{STRING}|%.*|#.*|\.\.\..*\n?")
_SPACE = re.compile(r"[ \t\v]*+")


class Scanner:
    """Moves only forwards."""

    def __init__(self, text: str) -> None:
        text = text.replace("\r\n", "\n").replace("\r", "\n").replace(_CONTINUED, " ").replace("\u00a0", " ")
        self.text, self.position = _without_comments(text), 0
        self._line, self._counted, self._steps = 1, 0, 0
        self._rows = self._numbers = 0

    @property
    def line(self) -> int:
        self._line += sum(self.text.count(end, self._counted, self.position) for end in ("\n", _CONTINUED))
        self._counted = self.position
        return self._line

    def peek(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.match(self.text, self.position)

    def skip(self, pattern: re.Pattern[str] = _SPACE) -> re.Match[str] | None:
        """Move past the pattern, if it starts here."""
        if match := self.peek(pattern):
            self.position = match.end()
        return match

    def take(self, pattern: re.Pattern[str]) -> str:
        """The token that follows any spaces, or an empty text and no move."""
        before = self.position
        self.skip()
        if not (match := self.skip(pattern)):
            self.position = before
            return ""
        self.step()
        return match[0]

    def step(self, count: int = 1) -> None:
        self._steps += count
        if self._steps > MAX_STEPS:
            raise Refusal(f"takes the file above the limit of {MAX_STEPS:,} names, operators and computed numbers")

    def count_row(self, numbers: int) -> None:
        self._rows, self._numbers = self._rows + 1, self._numbers + numbers
        if self._rows > MAX_PLAIN_ROWS or self._numbers > MAX_PLAIN_NUMBERS:
            problem = f"takes the file above the limit of {MAX_PLAIN_ROWS:,} rows or {MAX_PLAIN_NUMBERS:,} numbers"
            raise Refusal(problem, "Use a reduced network.")

    def rest_of_line(self, start: int) -> str:
        return re.split("[\n\v]", self.text[start : start + 200])[0].strip()


def unquote(item: str) -> str:
    return item[1:-1].replace(item[0] * 2, item[0]) if item[0] in "'\"" else item


def _without_comments(text: str) -> str:
    lines, depth = text.split("\n"), 0
    for k, line in enumerate(lines):
        depth += line.strip() in ("%{", "#{")
        if depth:
            depth -= line.strip() in ("%}", "#}")
            lines[k] = ""
    kept = {"%": "", "#": "", ".": _CONTINUED}
    return _NOISE.sub(lambda match: kept.get(match[0][0], match[0]), "\n".join(lines))
