"""The words that people use for tables, columns and settings."""

import re
import unicodedata
from functools import lru_cache

REMARKS = re.compile(r"#.*|notes?|comments?|remarks?|read_?me", re.DOTALL)
TOTALS = re.compile(r"(?:grand|sub|system)?(?:totals?|sum|summe|gesamt)(?:mw|capacity|demand|load|fleet)?|average|mean")
LOAD_WORDS = {"load", "loads", "demand", "demands", "consumption", "last", "nachfrage", "verbrauch"}
RENEWABLE_WORDS = {"wind", "solar", "pv", "renewable", "renewables", "res", "vre", "onshore", "offshore", "ror"}


def words(text: object) -> list[str]:
    """The words and numbers of a name, in lower case."""
    return re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFKC", str(text)[:300]).casefold())


@lru_cache(maxsize=4096)
def squash(text: str) -> str:
    """The form in which Start-up cost, startup_cost and StartUpCost are one name."""
    return "".join(words(text))


def _index(spellings: dict[str, str]) -> dict[str, str]:
    return {word: meant for meant, others in spellings.items() for word in (squash(meant), *others.split())}


# `demand`, `output` and `availability` are tables over time, like `series`, that also say what their columns are.
TABLE_WORDS = _index(
    {
        "scenario": "settings parameters params config configuration general",
        "nodes": "node bus buses busses zone zones regions areas",
        "lines": "line branch branches transmission transmissionlines network grid interconnectors interconnections",
        "links": "link dclinks hvdc dclines ntc",
        "generators": "generator gen gens plant plants powerplants powerstations stations unit units fleet thermal "
        "thermalunits thermalplants generatingunits generationunits generation supply kraftwerke",
        "loads": "load consumers",
        "demand": "demands consumption systemload systemdemand last nachfrage",
        "renewables": "renewable res vre",
        "output": "wind solar pv windsolar windandsolar",
        "availability": "available capacityfactors",
        "injections": "injection",
        "storage": "storages battery batteries storageunits",
        "reserves": "reserve",
        "reserve_offers": "reserveoffer",
        "contingencies": "contingency",
        "series": "serie timeseries profile profiles hourly hours forecast forecasts",
    }
)
_NODE = "bus busid busname busno busnumber nodeid nodename zone biddingzone pricezone region area location knoten"
_COST = (
    "marginalcost marginalcosts mc srmc variablecost variablecosts varcost energycost runningcost generationcost "
    "productioncost incrementalcost shortrunmarginalcost costs price offer offerprice bid bidprice grenzkosten"
)
_SIZE = (
    "capacity cap pmax maxp maxoutput maximumoutput maxpower maximumpower maxcapacity maximumcapacity max maximum "
    "maxgen maxgeneration maximumgeneration maxload installedcapacity installed netcapacity nameplate "
    "nameplatecapacity ratedpower ratedcapacity rating pnom leistung"
)
_BRANCH = {
    "name": "line link branch interconnector linename lineid id",
    "from": "frombus fromnode fromzone fromregion fromarea busfrom nodefrom fbus bus0 source origin von",
    "to": "tobus tonode tozone toregion toarea busto nodeto tbus sink destination target nach",
    "capacity": f"{_SIZE} limit flowlimit thermallimit linelimit maxflow ntc ratea snom transfercapacity transferlimit",
}
# Where two columns could give a name or a node, the earlier word wins.
COLUMN_WORDS = {
    kind: _index(spellings)
    for kind, spellings in {
        "scenario": {"field": "setting parameter key item option name", "value": "values", "unit": "units"},
        "nodes": {"name": f"node {_NODE} id"},
        "lines": _BRANCH | {"susceptance": "b", "reactance": "x"},
        "links": _BRANCH,
        "generators": {
            "name": "unitname generatorname plantname unit generator gen plant powerplant station unitid genid "
            "generatorid plantid id kraftwerk",
            "node": _NODE,
            "size_1": f"size {_SIZE} power",
            "cost_1": f"cost {_COST}",
            "min_output": "pmin minp min minimum minimumoutput minpower minimumpower mingen mingeneration "
            "minimumgeneration minload minimumload mincapacity minimumcapacity minstable minstablelevel minstableload "
            "minstablegeneration minimumstablegeneration minimumstablelevel minimumstableload msg msl sel "
            "technicalminimum mindestlast",
            "no_load_cost": "noload noloadcosts standbycost",
            "startup_cost": "startup startupcosts startcost startcosts startingcost costperstart suc startkosten",
            "shutdown_cost": "shutdown shutdowncosts stopcost",
            "min_up": "minuptime minimumup minimumuptime mut minon minontime minimumontime minrun minruntime "
            "minimumruntime uptime",
            "min_down": "mindowntime minimumdown minimumdowntime mdt minoff minofftime minimumofftime downtime",
            "initially_on": "initialstatus initialstate initstatus initialon oninitially onatstart onlineatstart "
            "runningatstart initiallyonline initiallyrunning initiallycommitted startson",
            "initial_output": "initialpower initialgeneration p0",
            "ramp": "ramprate ramplimit ramping maxramp",
            "ramp_up": "rampuprate rampuplimit ramprateup ru",
            "ramp_down": "rampdownrate rampdownlimit rampratedown rd",
            "available": "availability availablecapacity profile",
        },
        "loads": {
            "name": "loadname consumer customer id",
            "node": _NODE,
            "demand": "load consumption pd power profile series",
            "value": "voll valueoflostload willingnesstopay wtp bid bidprice",
        },
        "renewables": {
            "name": "unit plant generator farm site id",
            "node": _NODE,
            "available": "availability profile series output forecast generation capacityfactor",
            "capacity": f"size {_SIZE}",
            "cost": _COST,
        },
        "injections": {"name": "id", "node": _NODE},
        "storage": {
            "name": "unit battery storage plant id",
            "node": _NODE,
            "power": "pmax maxpower dischargepower powercapacity",
            "energy": "energycapacity storagecapacity maxenergy",
            "initial_energy": "initialsoc initiallevel",
        },
        "reserves": {"name": "product"},
        "reserve_offers": {"provider": "unit generator plant"},
    }.items()
}
SETTING_WORDS = _index(
    {
        "name": "title scenario market",
        "periods": "periodsperday",
        "days": "numberofdays",
        "period_hours": "periodlength hoursperperiod timestep resolution",
        "price_cap": "voll valueoflostload maxprice",
        "price_floor": "minprice",
    }
)
TIME_WORDS = _index(
    {
        "period": "",
        "hour": "hours hr h he hourending hourbeginning hourofday hourofyear stunde",
        "time": "timestamp datetime dateandtime datehour timeofday localtime timeutc timestamputc datetimeutc "
        "utctimestamp utc snapshot snapshots start starttime intervalstart intervalend periodstart deliverystart mtu "
        "t step timestep interval slot settlementperiod halfhour quarterhour index zeit uhrzeit",
        "day": "dayno daynumber dayofyear tag",
        "date": "deliverydate deliveryday settlementdate tradingday datum",
        "weekday": "dayofweek",
        "year": "",
        "month": "",
        "minute": "",
    }
)
# The columns that tell one series from another in a long table.
LABEL_WORDS = {*_NODE.split(), "node", "name", "series", "variable", "type", "kind", "plant", "generator", "technology"}
