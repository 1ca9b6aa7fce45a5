"""Units of measure as people write them, after a header or beside a number."""

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

Dimension = tuple[int, int, int, int]  # powers of money, MW, hours and radians

PLAIN: Dimension = (0, 0, 0, 0)
MONEY: Dimension = (1, 0, 0, 0)
POWER: Dimension = (0, 1, 0, 0)
HOURS: Dimension = (0, 0, 1, 0)
ANGLE: Dimension = (0, 0, 0, 1)
ENERGY: Dimension = (0, 1, 1, 0)
PRICE: Dimension = (1, -1, -1, 0)


@dataclass(frozen=True)
class Unit:
    """`factor` takes a value to MW, hours, radians and whole money."""

    dimension: Dimension
    factor: Fraction = Fraction(1)
    currency: str = ""
    money_factor: Fraction = Fraction(1)
    is_share: bool = False


_SIGNS = {"€": "eur", "euro": "eur", "euros": "eur", "£": "gbp", "$": "$", "dollar": "$", "dollars": "$", "₹": "inr"}
_SIGNS |= dict.fromkeys(("usd", "us$", "aud", "a$", "cad", "c$", "nzd", "nz$", "sgd", "s$", "mxn", "clp", "cop"), "$")
_SIGNS |= dict.fromkeys(("¥", "jpy", "cny", "rmb", "元", "円"), "¥") | dict.fromkeys(("kr", "sek", "nok", "dkk"), "kr")
_SIGNS |= {"rs": "inr", "zł": "pln", "kč": "czk", "r$": "brl", "₩": "krw", "₽": "rub", "₺": "try", "ft": "huf"}
_SIGNS |= {"r": "zar", "fr": "chf"}
_CODES = "ron bgn uah ils aed sar egp ngn kes pkr bdt idr myr php thb vnd twd hkd ars pen isk rsd mad kzt cu mu"
_CURRENCIES = _SIGNS | {code: code for code in (*_SIGNS.values(), *_CODES.split())}
_MULTIPLES = dict.fromkeys(("k", "t", "tsd", "thousand", "thousands", "000", "000s", "1000"), 10**3)
_MULTIPLES |= dict.fromkeys(("m", "mn", "mm", "mio", "mln", "million", "millions"), 10**6)
_PREFIXES = {
    "": Fraction(1, 10**6),
    "k": Fraction(1, 1000),
    "m": Fraction(1),
    "g": Fraction(1000),
    "t": Fraction(10**6),
}
_CENT = Fraction(1, 100)
_WORDS = {
    word: unit
    for words, unit in {
        "h hr hrs hour hours std": Unit(HOURS),
        "min mins minute minutes": Unit(HOURS, Fraction(1, 60)),
        "d day days": Unit(HOURS, Fraction(24)),
        "rad radian radians": Unit(ANGLE),
        "° deg degree degrees": Unit(ANGLE, Fraction(math.pi / 180)),
        "period periods step steps start starts startup stop": Unit(PLAIN),
        "% percent pct": Unit(PLAIN, _CENT, is_share=True),
        "pu share fraction cf": Unit(PLAIN, is_share=True),
        "c ct cts cent cents ¢ p pence €ct €c eurct eurocent": Unit(MONEY, _CENT, money_factor=_CENT),
        "mva": Unit(POWER),
    }.items()
    for word in words.split()
}
_BRACKETS = re.compile(r"(.*?)[\s_,]*[(\[{]([^()\[\]{}]*)[)\]}]", re.DOTALL)
_AMOUNT = re.compile(
    r"([-+\u2212]?)\s*([^\d\s.,+\u2212-]{0,4})\s*([-+\u2212]?[\d.,](?:[\d.,'\u2019\s]*\d)?)(?:[.,]-)?\s*(\D*)"
)
_MAX_LENGTH = 120


@lru_cache(maxsize=4096)
def parse_unit(text: str) -> Unit | None:
    """The unit that a text such as GW, k€, ct/kWh or EUR per MW-h spells, or None."""
    text = unicodedata.normalize("NFKC", text[:_MAX_LENGTH]).casefold().strip("()[]{} ")
    text = re.sub(r"^in |[.'\u2019()]|,(?=000)", "", text).replace("per unit", "pu").replace("start-up", "start")
    text = re.sub(r"(?<=w)[ _*·-]h\b", "h", text.replace("_per_", "/"))
    top, *below = re.split(r"\s*/\s*|\s+per\s+|_(?=[kmg]w|h$|hr$|min$)", text)
    if not (unit := _word(top)):
        return None
    for word in below:
        if not (divisor := _word(word)) or divisor.dimension == MONEY or divisor.is_share:
            return None
        money, power, hours, angle = (a - b for a, b in zip(unit.dimension, divisor.dimension))
        unit = replace(unit, dimension=(money, power, hours, angle), factor=unit.factor / divisor.factor)
    return unit


def _word(word: str) -> Unit | None:
    word = re.sub(r"[\s_]", "", word)
    if word in _WORDS:
        return _WORDS[word]
    if watts := re.fullmatch(r"([kmgt]?)w(h?)(?:el?|p)?", word):
        return Unit(ENERGY if watts[2] else POWER, _PREFIXES[watts[1]])
    if word in _CURRENCIES:
        return Unit(MONEY, currency=_CURRENCIES[word])
    for multiple, size in _MULTIPLES.items():
        for sign in (word.removeprefix(multiple), word.removesuffix(multiple)):
            if sign in _CURRENCIES:
                return Unit(MONEY, Fraction(size), _CURRENCIES[sign], money_factor=Fraction(size))
    return None


@lru_cache(maxsize=4096)
def split_header(header: str) -> tuple[str, str]:
    """A header's name, and what may be its unit: anything in closing brackets, or a known unit at its end."""
    if len(header) > _MAX_LENGTH:
        return header, ""
    if bracketed := _BRACKETS.fullmatch(header):
        return bracketed[1], bracketed[2].strip()
    for gap in re.finditer(r"^|[\s_,/]+", header):
        rest = header[gap.end() :]
        # One letter more often ends a name, as in Zone C.
        if (unit := parse_unit(rest)) and (unit.dimension != PLAIN or unit.is_share) and rest.lower() not in "cdprw":
            return header[: gap.start()], rest
    return header, ""


def split_amount(text: str) -> tuple[str, str]:
    """The digits and the unit of a cell such as €1,200 or 0.4 GW. Any other text comes back whole."""
    match = _AMOUNT.fullmatch(text) if len(text) < _MAX_LENGTH else None
    # Only a currency goes before the digits: W1 is a name.
    if match and (unit := parse_unit(match[2] + match[4])) and (unit.currency or not match[2]) and match[2] != "R":
        return match[1] + match[3], match[2] + match[4]
    return text, ""


def units_in(caption: str) -> list[str]:
    """The units that a title gives to what is below it, as in "Demand (GW)". A size, as in "2 GW", is none."""
    words = re.findall(r"(?:thousands?|millions?)(?: of)? \S+|[^\s()\[\],;:_]+", caption[:2000], re.IGNORECASE)
    return [
        text
        for before, word in zip(["", *words], words)
        if (unit := parse_unit(text := word.replace(" of ", " ").rstrip(".")))
        and (unit.dimension[1] or (unit.currency and unit.factor != 1))
        and len(text) > 1
        and (not before[-1:].isdigit() or re.fullmatch(r"20\d\d", before))
    ]
