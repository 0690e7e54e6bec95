"""What a column is for, going by its title and by the first cells below it."""

import itertools
import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from reverselog_env.records.cells import MISSING, fold, header_key, is_total, title_words
from reverselog_env.records.dates import is_date
from reverselog_env.records.guesses import fits, suggested_role
from reverselog_env.records.numbers import is_number
from reverselog_env.records.periods import parse_label
from reverselog_env.records.sheets import cell_at
from reverselog_env.records.states import is_state, is_verdict

Places = defaultdict[str, list[int]]  # for each role, the columns that could play it

NO_COLUMN = "none"


def _keys(names: str, dated: str = "") -> frozenset[str]:
    """Return ``names``, and each ``dated`` word alone and as in "date sold" and "sold on"."""
    forms = ("{}", "{}date", "date{}", "dateof{}", "{}on", "{}at", "{}dt", "{}time")
    return frozenset(names.split()) | {
        form.format(word) for word in dated.split() for form in forms
    }


def _pairs(firsts: str, seconds: str) -> frozenset[str]:
    """Return each word of ``firsts`` before and after each of ``seconds``."""
    pairs = itertools.product(firsts.split(), seconds.split())
    return frozenset(key for one, other in pairs for key in (one + other, other + one))


def _amounts(words: str) -> frozenset[str]:
    """Return titles like "qty failed" and "no. of claims". A "claim number" is not one."""
    plural = [word for word in words.split() if word.endswith(("d", "s"))]
    numbers = _pairs("n no num number noof numberof", " ".join(plural))
    return _pairs("quantity qty units count", words) | numbers


def _ids(words: str) -> frozenset[str]:
    """Return titles like "order id" and "order no."."""
    return frozenset(w + end for w in words.split() for end in "id no nr num number ref".split())


_LENGTHS = "hours hrs days weeks months years minutes cycles miles km kilometers kilometres"
_CALENDAR = "week month quarter"
_SHIPPED = _amounts("shipped sold ship")
# These titles say that every unit failed at the time given.
LIVES = _keys("life lifetime ttf timetofailure failuretime failtime failuretimes") | _pairs(
    _LENGTHS, "tofailure life"
)
# Each role has tiers of titles. A later tier counts only if no column has an earlier one.
ROLES: dict[str, tuple[frozenset[str], ...]] = {
    "product": (
        _keys(
            "product productname productid productcode model modelname modelnumber modelno sku "
            "skuid item part partnumber partno devicemodel devicetype"
        ),
    ),
    "serial": (_keys("serial serialnumber serialno serialnum sn imei vin unitid deviceid"),),
    "lot": (_keys("lot batch") | _ids("lot batch shipment"),),
    "order": (_ids("order sale sales salesorder invoice transaction purchase po receipt"),),
    "sold": (
        _keys(
            "",
            "sold sale sales purchase purchased ship shipped shipment start started install "
            "installed installation inservice activation activated delivery delivered order",
        ),
        _keys("", "firstseen"),
        _pairs("ship shipment sale sales sold purchase", _CALENDAR),
    ),
    "entered": (
        _keys("entered entry entryage ageatentry entrytime observedfrom", "firstobserved"),
        _keys("", "firstseen"),
    ),
    "failed": (
        _keys(
            "status event isfailed hasfailed failedflag failureflag",
            "failed fail failure return returned claim claimed rma",
        ),
        _keys(
            "state statefors fors fs e observed eventobserved dead died death outcome type delta"
        ),
        _pairs("return returned claim failure failed", _CALENDAR),
    ),
    "censored": (
        _keys(
            "censored iscensored rightcensored censoredflag suspended suspension suspensions cens "
            "censor censoring censoringindicator censorflag"
        )
        | _amounts("censored suspended suspensions"),
    ),
    "cause": (
        _keys("cause causecode causeoffailure mode")
        | _pairs("failure fault", "cause mode code reason type"),
    ),
    "last_seen": (
        _keys("", "lastseen lastobserved lastchecked lastactive censor censoring")
        - {"censor", "censoring"},
    ),
    "last_good": (
        _keys("lastgood lastok lastpassed lastworking lastinspected lastinspection goodat"),
    ),
    "end": (_keys("", "end ended stop"),),
    "duration": (
        (LIVES - {"failuretime", "failtime"})
        | _keys("duration time t survivaltime timeinservice stateendtime exit exitage exittime"),
        _keys(_LENGTHS + " mileage distance")
        | _pairs(_LENGTHS, "age agein time timein duration inservice inuse operating poweron run"),
        _keys("age"),
    ),
    "units": (
        _keys("units quantity qty count volume") | _SHIPPED,
        _keys("freq frequency numberinstate numberofunits"),
    ),
    "returned": (
        _keys("returns failures claims deaths")
        | _amounts(
            "returned return returns failed failure failures claimed claim claims defective"
        ),
    ),
}
# Where ages have these titles, a failure lies between the two.
_BOUNDS = (
    re.compile(r"(lower|left|from|start|begin|min|l)|last(good|ok|passed|working|inspect\w+)"),
    re.compile(r"(upper|right|to|end|stop|max|r|u)|(first|found)(bad|failed)|failedby"),
)
_OF_A_BOUND = re.compile(rf"interval|bound|limit|time|age|{_LENGTHS.replace(' ', '|')}")
# Where rows are periods of sale, "shipped" is the quantity unless another column is.
_QUANTITY = _keys("ship shipped shipment shipments sold sales")
_PERIOD = ROLES["sold"][0] | {
    prefix + period
    for prefix in ("", "ship", "shipment", "shipping", "sale", "sales")
    for period in ("period", "day", "month", "week", "weekstarting", "quarter", "date", "cohort")
}
# A column with one of the first words in its title may change the answer, unless it has one of
# the others too.
_TELLING = _keys(
    "censor censored censoring cens suspended suspension suspensions status state event fail "
    "failed failure failures return returned returns claim claims rma qty quantity count units "
    "freq frequency weight weights n entry entered truncated truncation seen observed inspected "
    "inspection risk removed retired scrapped cancelled canceled lower upper left right end stop "
    "good bad"
)
_HARMLESS = _keys("id no ref code cost amount value price rate total totals sum kg warranty")
_NOT_PRODUCTS = _HARMLESS | _keys("all year week month revenue turnover index unnamed")


class Titles(NamedTuple):
    """A row that may be a header, and some rows ``below`` it."""

    texts: list[str]
    below: Sequence[Sequence[str]]

    def find(self, name: str) -> list[int]:
        """Return the places that have this title, or failing that one much like it."""
        found = (
            [p for p, text in enumerate(self.texts) if key(text) == key(name)]
            for key in (fold, header_key)
        )
        return next(filter(None, found), [])

    def sample(self, place: int) -> list[str]:
        """Return the first values of a column, less any that describe or repeat its title."""
        cells = [fold(cell_at(row, place)) for row in self.below]
        cells = [cell for cell in cells if cell not in MISSING and cell != fold(self.texts[place])]
        wording = cells and not is_state(cells[0]) and not any(map(str.isdigit, cells[0]))
        return cells[1:] if wording and len(cells) > 1 else cells

    def holds_numbers(self, place: int) -> bool:
        """Say whether a column starts with numbers, not all of which could be dates."""
        cells = [cell.removesuffix("+") for cell in self.sample(place)]
        dated = all(is_date(cell) or cell == "0" for cell in cells) and set(cells) != {"0"}
        return all(is_number(cell) or cell == "inf" for cell in cells) and not dated

    def holds_periods(self, place: int) -> bool:
        """Say whether a column starts with dates or periods that are more than plain numbers."""
        cells = self.sample(place)[:2]
        return bool(cells) and all(parse_label(cell) and not is_number(cell) for cell in cells)

    def may_matter(self, place: int, in_chart: bool) -> bool:
        """Say whether a column looks as if it bears on how many units failed, or when."""
        title, words = self.texts[place], set(title_words(self.texts[place]))
        if suggested_role(title) in ("units", "entered"):
            return any(map(is_number, self.sample(place))) or self.holds_periods(place)
        harmless = words & _HARMLESS or fold(title).endswith("number")
        plain = all(is_number(c) or is_date(c) or is_state(c) for c in self.sample(place))
        return bool(in_chart or words & _TELLING) and plain and not harmless


def match_records(titles: Titles, columns: Mapping[str, str]) -> tuple[Places, list[int]]:
    """Return the places that could play each role, and those of a chart's returns."""
    named, keys = _named(titles, columns)
    places = _by_title(titles, named, keys)
    returns = [place for place in keys if parse_label(titles.texts[place])]
    chart = _by_period(titles, named, keys, places)
    # A table of units may have columns called "T1" or "2024", and a chart one called "returns".
    fates = places["failed"] + places["censored"] + places["cause"]
    is_table = fates and (places["sold"] or places["duration"])
    if not returns or (is_table and not (chart["sold"] and chart["units"] and len(returns) > 1)):
        return _guessed(titles, named, places, ("duration", "units", "entered")), []
    return _guessed(titles, named, chart, ("units",)), returns


def match_sales(
    titles: Titles, columns: Mapping[str, str], claimed: Collection[str]
) -> tuple[Places, list[int]]:
    """Return the places that could play each role in a table of sales, and those of products.

    Products have a column each if one that is ``claimed`` is among the titles.
    """
    named, keys = _named(titles, columns)
    places = _by_title(titles, named, keys)
    by_period = _by_period(titles, named, keys, places)
    if by_period["sold"]:
        places.update(sold=by_period["sold"], units=by_period["units"])
    wide = [place for place in keys if fold(titles.texts[place]) in claimed]
    if places["product"] or "units" in named or not wide:
        return _guessed(titles, named, places, ("units", "entered")), []
    taken = {*itertools.chain(*places.values())}
    for place, key in keys.items():
        words = set(title_words(title := titles.texts[place]))
        aside = not key or key in _PERIOD or words & _NOT_PRODUCTS or is_total([title])
        if not aside and place not in taken and titles.holds_numbers(place):
            wide.append(place)
    return defaultdict(list, sold=places["sold"], entered=places["entered"]), sorted({*wide})


def _named(titles: Titles, columns: Mapping[str, str]) -> tuple[Places, dict[int, str]]:
    """Return the places that the user named, and the keys of the other titles."""
    named: Places = defaultdict(list, {role: titles.find(name) for role, name in columns.items()})
    # One column may give both a lot's name and its date.
    taken = {place for role, places in named.items() if role != "lot" for place in places}
    return named, {p: header_key(title) for p, title in enumerate(titles.texts) if p not in taken}


def _guessed(titles: Titles, named: Places, places: Places, roles: Sequence[str]) -> Places:
    """Give each empty role to the one column that suggests it, and list those as ``guessed``."""
    free = set(range(len(titles.texts))).difference(*places.values())
    dated = any(map(titles.holds_periods, range(len(titles.texts)))) or bool(places["sold"])
    # A serial number names one unit, and beside counts of both fates a third is the units at risk.
    counted = places["serial"] or (places["failed"] and places["censored"])
    barred = {"duration": dated, "units": counted}
    for role in (role for role in roles if not (role in named or places[role] or barred.get(role))):
        suggested = {p: titles.sample(p) for p in free if suggested_role(titles.texts[p]) == role}
        found = [
            place
            for place, cells in suggested.items()
            if cells and cells[:4] != [*"1234"] and fits(role, titles.texts[place], cells, dated)
        ]
        if len(found) == 1:
            places[role], places["guessed"] = found, places["guessed"] + found
    return places


def _by_title(titles: Titles, named: Places, keys: dict[int, str]) -> Places:
    places, free = named.copy(), dict(keys)
    for tier in range(max(map(len, ROLES.values()))):
        for role, tiers in ROLES.items():
            if role not in named and tier < len(tiers) and not places[role]:
                found = [place for place, key in free.items() if key in tiers[tier]]
                if tier == 1 and role == "failed":  # a "state" may be Ohio
                    found = [place for place in found if all(map(is_state, titles.sample(place)))]
                places[role] = found
                free = {place: key for place, key in free.items() if place not in found}
    _find_bounds(titles, named, keys, places)
    _go_by_contents(titles, named, keys, places)
    return places


def _find_bounds(titles: Titles, named: Places, keys: dict[int, str], places: Places) -> None:
    """Take two columns of ages for the inspections between which each failure lies."""
    numeric = [place for place in keys if titles.holds_numbers(place) or not titles.sample(place)]
    ages = {place: _OF_A_BOUND.sub("", keys[place]) for place in numeric}
    lower, upper = ([p for p, key in ages.items() if bound.fullmatch(key)] for bound in _BOUNDS)
    # Beside a flag, "start" and "stop" are the ages between which a unit was watched.
    flagged = places["failed"] or places["cause"] or (places["censored"] and not places["returned"])
    watched = flagged and any(ages[place] in ("start", "begin", "from") for place in lower)
    others = {*places["sold"], *places["duration"]} - {*lower, *upper}
    if len(lower) == len(upper) == 1 and not (watched or others or "last_good" in named):
        for role, found in places.items():
            places[role] = [place for place in found if place not in lower + upper]
        places.update(last_good=lower, duration=upper)
    if places["sold"] and "last_good" not in named:
        places["last_good"] = []


def _go_by_contents(titles: Titles, named: Places, keys: dict[int, str], places: Places) -> None:
    """Move the columns whose titles suggest dates, and which hold plain numbers."""

    def move(role: str, to: str, movable: list[int]) -> None:
        numeric = [place for place in movable if place in keys and titles.holds_numbers(place)]
        if numeric and to not in named and not places[to]:
            places[role] = [place for place in places[role] if place not in numeric]
            places[to] = numeric

    if len(places["failed"]) > 1:  # "claim date" and a "status" of approved or rejected
        verdicts = [p for p in places["failed"] if any(map(is_verdict, titles.sample(p)))]
        places["failed"] = [place for place in places["failed"] if place not in verdicts]
    if len(places["sold"]) > 1:  # "ship date" and "shipped"
        move("sold", "units", places["sold"])
    lots = any(header_key(titles.texts[place]) in _SHIPPED | _QUANTITY for place in places["units"])
    if lots and len(places["failed"]) > 1:  # "return date" and "returned"
        move("failed", "returned", [p for p in places["failed"] if keys.get(p, "").endswith("ed")])
    if not places["sold"]:
        move("failed", "duration", [p for p in places["failed"] if keys.get(p) in LIVES])
        move("end", "duration", places["end"])


def _by_period(titles: Titles, named: Places, keys: dict[int, str], places: Places) -> Places:
    """Return the roles of a table whose rows are periods of sale."""
    periods = [place for place, key in keys.items() if key in _PERIOD]
    quantities = [place for place, key in keys.items() if key in _QUANTITY]
    # "Shipped" may head either, and five digits may be a quantity or a spreadsheet's date.
    units = places["units"] or [
        place
        for place in quantities
        if periods != [place] or place or titles.holds_numbers(place)
        if any(map(is_number, titles.sample(place) or ["0"]))
    ]
    sold = [place for place in periods if place not in units]
    sold = [place for place in sold if place in places["sold"]] or sold  # "sale date" and "month"
    if not sold and keys.get(0) in ("", "index", "unnamed0"):  # the corner is often left blank
        sold = [0]
    taken = set(itertools.chain(units, *places.values()))
    titled = [place for place, key in keys.items() if key and place not in taken]
    worded = [place for place in titled if not parse_label(titles.texts[place])]
    sold = sold or [place for place in worded if titles.holds_periods(place)]
    return defaultdict(list, {"product": places["product"], "sold": sold, "units": units} | named)
